"""The console in Chromium, against the real service."""

import json
import re
import time

import pytest
from playwright.sync_api import expect

from simulator.injections import INJECTIONS, inject_named
from simulator.simulation import Simulation
from tests.servers.process import wait_until
from tests.watchkeeper.web.live import BROKEN, LEAKING, MARKUP, OPERATOR, VIEWER, LiveMonitor
from tests.watchkeeper.web.pages import button, fill_in

COLOURED = """() => [...document.querySelectorAll('#app *')].some((element) => {
  const style = getComputedStyle(element);
  return ['color', 'backgroundColor', 'borderColor', 'fill', 'stroke'].some((name) => {
    const [red, green, blue] = (style[name].match(/[\\d.]+/g) ?? [0, 0, 0]).map(Number);
    return Math.max(red, green, blue) - Math.min(red, green, blue) > 40;
  });
})"""
SCROLLING = "(all) => all.filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.scrollWidth)"


def test_an_operator_sees_a_leak_arrive_acknowledges_it_and_finds_it_in_the_history(visit, monitor):
    name = monitor.new()
    page = visit(monitor, f"installations/{name}")
    expect(page.locator("h1")).to_have_text(f"{name} Normal")
    expect(page.locator(".outcome .value")).to_have_text(["1 in 20,000", "1 in 200,000"])
    expect(page.locator(".barriers tbody td")).to_have_text(["Unknown: no sensor", "10 %"])

    monitor.report(name, LEAKING)
    expect(page.locator("h1")).to_contain_text("Leak, high priority")
    expect(page.locator(".alarm")).to_contain_text("GD-1 reads 40 %LEL")
    expect(page.locator(".mote.high .tag")).to_have_text(["GD-1"])
    expect(page.locator(".chart .symbol.high").first).to_be_visible()
    expect(page).to_have_title(re.compile(r"^LEAK on "))
    assert page.evaluate(COLOURED)

    button(page, "Acknowledge").click()
    page.get_by_label("Your name").fill("Åse")
    page.keyboard.press("Enter")
    expect(page.locator(".alarm .standing")).to_contain_text("Acknowledged by Åse")
    expect(page.locator(".alarm")).to_be_focused()
    page.locator(".tabs").get_by_text("History").click()
    expect(page.locator(".history tbody tr").first).to_contain_text(re.compile("Acknowledged.*by Åse"))
    with page.expect_download() as download:
        button(page, "Export CSV").click()
    assert f"{name},leak,acknowledged," in download.value.path().read_text()


def test_the_chart_marks_a_leak_that_only_late_readings_showed(visit, monitor):
    start_s = int(time.time())

    def gas(tag, seconds, leak_s=()):
        return [{"tag": tag, "time": start_s + at_s, "value": 40 * (at_s in leak_s)} for at_s in seconds]

    def publish(readings):
        monitor.publisher.send("watchkeeper/v1/backlog/readings", json.dumps(readings).encode())

    publish(gas("GD-1", [0, 599]) + gas("GD-2", range(600)))
    wait_until(lambda: monitor.http.get("/api/v1/installations/backlog").is_success, "the live readings")
    publish(gas("GD-1", range(1, 599), leak_s=range(200, 400)))
    wait_until(lambda: len(monitor.get("/events", installation="backlog", alarm="leak")["events"]) == 2, "the alarm")
    page = visit(monitor, "installations/backlog?alarm=leak")
    band = page.locator(".chart .band", has_text="Late alarm")
    # The leak's 200 s, in a chart of 15 minutes.
    assert float(band.get_attribute("width").rstrip("%")) == pytest.approx(100 * 200 / 900, abs=1)


def test_a_blind_installation_shows_no_probability_and_no_all_clear(visit, monitor):
    name = monitor.new(BROKEN)
    page = visit(monitor, f"installations/{name}")
    expect(page.locator("h1")).to_contain_text("Blind: this is no all-clear")
    expect(page.locator(".outcome .value")).to_have_text(["unknown", "unknown"])
    expect(page.locator(".barriers tbody td").first).to_contain_text("Unknown")
    expect(page.locator(".chart .band title")).to_have_text("Coverage lost")
    expect(page.locator(".mote.troubled .value")).to_have_text(["Bad quality"] * 2)
    page.get_by_text("Model and what-if").click()
    expect(page.locator(".node .value").first).to_have_text("unknown")
    page.goto(f"{monitor.url}/#/fleet?search={name}&condition=blind")
    expect(page.locator(".fleet tbody .number").first).to_have_text("unknown")


def test_a_sensor_shows_its_true_age_though_its_backlog_has_only_just_arrived(visit, tmp_path):
    with LiveMonitor(tmp_path, timing={"lateness_s": 0}) as live:
        reading = {"tag": "GD-1", "time": time.time() - 3 * 3600, "value": 0}
        live.publisher.send("watchkeeper/v1/late/readings", json.dumps(reading).encode())
        wait_until(lambda: live.get("/status")["pipeline"]["readings"], "the reading")
        page = visit(live, "installations/late/sensors?show=age")
        expect(page.locator(".motes tbody tr", has_text="GD-1")).to_contain_text("3 h")


def test_a_page_that_loses_the_monitor_says_so_hides_its_numbers_and_recovers(visit, tmp_path):
    with LiveMonitor(tmp_path) as live:
        name = live.new()
        page = visit(live)
        expect(page.locator("h1")).to_have_text(f"{name} Normal")
        expect(page.locator(".chart")).to_be_visible()
        wait_until(lambda: not page.evaluate(COLOURED), "a page with no colour")

        live.stop()
        expect(page.get_by_role("alert")).to_contain_text("No contact with the monitor")
        expect(page).to_have_title(re.compile("^NO CONTACT"))
        assert not re.search(r"(?i)normal|1 in 20,000|Live", page.locator("#app").inner_text())

        live.start()
        expect(page.locator("h1")).to_have_text(f"{name} Normal")
        expect(page.get_by_role("alert")).to_be_empty()

        live.publisher.flush()
        live.broker.kill()
        expect(page.get_by_role("alert")).to_contain_text("not connected to its broker")
        expect(page.locator("h1")).to_contain_text("Blind")


def test_neither_a_hung_monitor_nor_a_dead_script_leaves_a_healthy_page(visit, monitor):
    place = f"installations/{monitor.new()}"
    working, hung, dead = (visit(monitor, place) for _ in range(3))
    for page in (working, hung, dead):
        expect(page.locator("h1")).to_contain_text("Normal")
    hung.route("**/api/**", lambda _: None)
    dead.evaluate("() => { window.setTimeout = () => 0; for (let id = 0; id < 1000; id++) clearTimeout(id); }")
    expect(hung.get_by_role("alert")).to_contain_text("No contact with the monitor")
    expect(dead.locator("#dead-man")).to_have_css("opacity", "1")
    expect(working.locator("#dead-man")).to_have_css("opacity", "0")
    hung.unroute_all(behavior="ignoreErrors")


def test_markup_in_names_tags_and_reasons_stays_text_on_every_page(visit, monitor):
    name = monitor.new(LEAKING, name=f"{MARKUP}%20&'\"")
    page = visit(monitor, "fleet?search=onerror")
    page.get_by_role("link", name=name, exact=True).click()
    expect(page.locator("h1 .place")).to_have_text(name)
    button(page, "Shelve").click()
    page.get_by_label("Reason").fill(f"</q>{MARKUP}")
    page.get_by_label("Your name").fill(MARKUP)
    page.keyboard.press("Enter")
    expect(page.locator(".alarm q")).to_have_text(f"</q>{MARKUP}")
    expect(page.locator("h1")).to_contain_text("An alarm is present, and silenced")
    monitor.publisher.send("watchkeeper/v1/stray/readings", b'{"tag": "<b>x", "time": 1800000000, "value": 1}')
    for region, words, shown in [
        (".tabs", "Sensors", MARKUP),
        (".tabs", "History", f"</q>{MARKUP}"),
        (".bar", "Alarms", f"Shelved by {MARKUP}"),
        (".bar", "Incidents", name),
        (".bar", "Handover", f"</q>{MARKUP}"),
        (".bar", "Monitor", "stray/<b>x"),
    ]:
        page.locator(f"{region} nav").get_by_text(words).click()
        expect(page.locator("main")).to_contain_text(shown)
        assert page.locator("main img, main b").count() == 0


def test_the_keyboard_alone_shelves_an_alarm_and_opens_a_trend_while_the_page_updates(visit, monitor):
    name = monitor.new(LEAKING)
    page = visit(monitor, f"installations/{name}")
    expect(page.locator(".alarm")).to_be_visible()

    def tab_to(text):
        for _ in range(50):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.textContent").startswith(text):
                return
        pytest.fail(f"Tab never reached {text}")

    tab_to("Shelve")
    monitor.report(name, {"GD-1": 55})
    expect(page.locator(".mote.high .value")).to_have_text("55 %LEL")
    page.keyboard.press("Enter")
    for typed, key in [("known weep", "Tab"), ("4", "Tab"), ("kim", "Enter")]:
        page.keyboard.type(typed)
        page.keyboard.press(key)
    expect(page.locator(".alarm .standing")).to_contain_text("Shelved by kim")
    expect(button(page, "Shelve…")).to_be_focused()
    tab_to("GD-1")
    page.keyboard.press("ArrowRight")
    page.keyboard.press("Enter")
    expect(page.locator(".trend h2")).to_have_text("GD-2")
    expect(page.locator(".trend dd")).to_have_text(
        ["Working", "0 %LEL", re.compile(r"\d+ s"), re.compile("87 %"), "-61 dBm", "2"]
    )
    expect(page.locator(".trend .trace")).to_have_attribute("d", re.compile("^M.*H"))


def test_a_what_if_is_marked_as_one_and_a_proof_test_moves_the_barrier(visit, monitor):
    name = monitor.new()
    page = visit(monitor, f"installations/{name}/model")
    page.get_by_role("checkbox", name="Valve").check()
    expect(page.locator(".what-if tr", has_text="Spill").locator("td")).to_have_text(["1 in 200,000", "1 in 20,000"])
    expect(page.locator(".net h2")).to_contain_text("not the present numbers")
    page.locator(".node", has_text="Leak").click()
    expect(page.locator(".node-detail")).to_contain_text("Source: A data book")

    button(page, "Record proof test").click()
    page.get_by_label("Result").select_option("Failed")
    page.get_by_label("Your name").fill("kim")
    page.locator("dialog .primary").click()
    page.get_by_text("Overview").click()
    expect(page.locator(".barriers td.number")).to_have_text("always")

    monitor.report(name, {})
    expect(page.locator(".alarm h3")).to_have_text("Barrier failed")
    page.get_by_text("Risk and next visit").click()
    button(page, "Record repair").click()
    fill_in(page)
    expect(page.locator(".upkeep td.number")).to_contain_text("18.2 %")  # 1 failure in 10, and 1 in 1.
    expect(button(page, "Record repair")).to_be_hidden()


def test_a_refused_act_keeps_the_dialog_open_with_the_reason(visit, monitor):
    name = monitor.new(LEAKING)
    page = visit(monitor, f"installations/{name}")
    button(page, "Acknowledge").click()
    monitor.act("acknowledge", name)
    page.get_by_label("Your name").fill("kim")
    page.keyboard.press("Enter")
    expect(page.locator("dialog [role=alert]")).to_contain_text("cannot be acknowledged")
    expect(page.get_by_label("Your name")).to_have_value("kim")


def test_a_viewer_signs_in_to_no_buttons_and_an_operator_acts_in_one_click(visit, locked):
    page = visit(locked, f"installations/{locked.new(LEAKING)}")

    def sign_in(secret):
        expect(page.get_by_label("Token")).to_be_focused()
        page.keyboard.type(secret)
        page.keyboard.press("Enter")

    sign_in("wrong")
    expect(page.locator(".sign-in")).to_contain_text("does not know that token")
    sign_in(VIEWER)
    expect(page.locator(".alarm")).to_be_visible()
    assert page.locator("main button", has_text=re.compile("…$|Acknowledge")).count() == 0
    button(page, "Sign out").click()
    sign_in(OPERATOR)
    button(page, "Acknowledge").click()
    expect(page.locator(".alarm .standing")).to_contain_text("Acknowledged by ann")
    assert OPERATOR not in page.url and page.context.cookies() == []


def test_a_page_from_another_site_cannot_act_nor_can_a_rebound_name(browser, monitor, locked):
    name = monitor.new(LEAKING)
    act = {"action": "acknowledge", "installation": name, "alarm": "leak", "by": "mallory"}
    attempts = """([url, act]) => Promise.allSettled([
      fetch(url, {method: 'POST', body: JSON.stringify(act), mode: 'no-cors'}),
      fetch(url, {method: 'POST', body: JSON.stringify(act), headers: {'Content-Type': 'application/json'}}),
    ])"""
    with browser.new_context(bypass_csp=True) as context:
        page = context.new_page()
        # Another port of this machine is another site; then the monitor itself, under a name that is not its own.
        for home, target in [
            (f"{locked.url}/healthz", monitor.url),
            (monitor.url.replace("127.0.0.1", "rebound.test"), ""),
        ]:
            page.goto(home)
            page.evaluate(attempts, [f"{target}/api/v1/acts", act])
            assert monitor.get("/alarms", installation=name)["alarms"][0]["state"] == "unacknowledged"
        page.goto(f"{monitor.url}/healthz")
        page.evaluate(attempts, ["/api/v1/acts", act])
    assert monitor.get("/alarms", installation=name)["alarms"][0]["state"] == "acknowledged"


def test_among_a_thousand_installations_the_leaking_one_is_first_and_any_is_found(visit, tmp_path):
    with LiveMonitor(tmp_path) as live:
        for index in range(1000):
            live.send(f"p{index:03}", LEAKING if index == 777 else {}, seconds=5)
        wait_until(lambda: live.get("/fleet", limit=0)["conditions"]["normal"] == 999)
        page = visit(live)
        expect(page.locator(".fleet h2")).to_contain_text("1,000 installations")
        expect(page.locator(".fleet tbody th").first).to_have_text("p777")
        button(page, "Next").click()
        expect(page.locator(".pager")).to_contain_text("51 to 100 of 1,000")
        page.get_by_role("searchbox").press_sequentially("p998", delay=20)
        expect(page.locator(".fleet tbody th")).to_have_text(["p998"])
        page.get_by_role("link", name="p998").click()
        expect(page.locator("h1")).to_have_text("p998 Normal")
        expect(page.locator(".tally")).to_contain_text("1 in alarm")


class Plant:
    injections = INJECTIONS

    def __init__(self):
        self.simulation = Simulation()

    def inject(self, name, installation):
        return inject_named(self.simulation, name, installation)


def test_on_a_tablet_the_demos_leak_raises_the_reference_sites_alarm_and_every_page_fits(visit, tmp_path):
    plant = Plant()
    base = {"version": 1, "extends": "reference", "timing": {"clock": "data"}}
    with LiveMonitor(tmp_path, plant, base) as live:
        live.publisher.publish(plant.simulation.advance(300))
        page = visit(live, viewport={"width": 768, "height": 1024}, has_touch=True)
        button(page, INJECTIONS["leak"]).tap()
        expect(page.locator("#toast")).to_contain_text("is leaking")
        live.publisher.publish(plant.simulation.advance(120))
        expect(page.locator("h1")).to_contain_text("Gas release, high priority")
        box = button(page, "Acknowledge").bounding_box()
        assert box["height"] >= 44 and box["y"] + box["height"] < 1024
        for place, panel in [
            ("installations/alpha", ".risk .chart"),
            ("installations/alpha/model", ".network"),
            ("fleet", ".fleet"),
            ("alarms", ".alarm"),
            ("history", ".history table"),
            ("monitor", ".pipeline"),
            ("installations/alpha/outlook", ".visit"),
            ("incidents", ".incidents table"),
            ("handover", ".handed-over"),
            ("installations/alpha/sensors?tag=GD-01", ".trend .chart"),
        ]:
            page.goto(f"{live.url}/#/{place}")
            expect(page.locator(panel).first).to_be_visible()
            assert page.evaluate("document.documentElement.scrollWidth") <= 768, place
            assert page.locator(":has(> table)").evaluate_all(SCROLLING) == [], place
        boxes = page.locator(".mote .face").evaluate_all(
            "(all) => all.map((each) => each.getBoundingClientRect().toJSON())"
        )
    assert len(boxes) == 89
    for index, one in enumerate(boxes):
        for other in boxes[:index]:
            assert abs(one["x"] - other["x"]) >= one["width"] or abs(one["y"] - other["y"]) >= one["height"]


def test_each_installation_shows_its_own_design(visit, tmp_path):
    seep = {"node": "leak", "raise_at": 0.5, "clear_below": 0.01}
    small = {"installations": ["small-*"], "sensors": {"GD-2": None}, "alarms": {"leak": None, "seep": seep}}
    with LiveMonitor(tmp_path, designs={"small": small}) as live:
        live.new(name="large-1")
        live.new(LEAKING, name="small-1")
        page = visit(live, "fleet")
        expect(page.locator("tr", has_text="small-1")).to_contain_text(
            re.compile(r"small-1small.*In alarm.*Spill.*Seep")
        )
        expect(page.locator("tr", has_text="large-1")).to_contain_text(re.compile(r"large-1main.*Normal.*Leak"))
        for name, count in (("small-1", 0), ("large-1", 1), ("small-1", 0)):
            page.goto(f"{live.url}/#/installations/{name}/sensors")
            expect(page).to_have_title(re.compile(name))
            expect(page.locator("tr", has_text="GD-1")).to_have_count(1)
            expect(page.locator("tr", has_text="GD-2")).to_have_count(count)
        page.goto(f"{live.url}/#/alarms")
        expect(page.locator("li.alarm", has_text="small-1: Seep").locator(".more > summary")).to_contain_text("%")
