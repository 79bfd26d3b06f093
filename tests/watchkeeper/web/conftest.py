import re

import pytest
from playwright.sync_api import sync_playwright

from tests.servers.process import find_program
from tests.watchkeeper.web.live import TOKENS, LiveMonitor


@pytest.fixture(scope="module")
def monitor(tmp_path_factory):
    """On loopback, with no tokens. It is shared, so each test makes installations of its own."""
    with LiveMonitor(tmp_path_factory.mktemp("open")) as live:
        yield live


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    with LiveMonitor(tmp_path_factory.mktemp("locked"), http={"tokens": TOKENS}) as live:
        yield live


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        # No name resolves, so the console passes these tests only if it needs no internet.
        rules = "--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        autoplay = "--autoplay-policy=document-user-activation-required"  # As on a desktop.
        yield playwright.chromium.launch(
            executable_path=find_program("chromium"), args=[rules, "--no-proxy-server", autoplay]
        )


@pytest.fixture
def visit(browser):
    """Opens the console. A script error, a breach of the content policy or a pop-up fails the test."""
    contexts = []
    faults = []

    def visit(live, place="", script="", **options):
        contexts.append(browser.new_context(**{"viewport": {"width": 1440, "height": 900}, **options}))
        page = contexts[-1].new_page()
        page.set_default_timeout(40_000)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.on("console", lambda said: re.search("Security Policy|attribute", said.text) and faults.append(said.text))
        page.add_init_script(script)
        page.goto(f"{live.url}/#/{place}")
        return page

    yield visit
    for context in contexts:
        context.close()
    assert faults == []
