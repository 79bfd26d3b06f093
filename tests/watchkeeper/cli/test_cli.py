"""What all the commands share."""

import re
import resource

import pytest
import typer
from typer.testing import CliRunner

from watchkeeper.cli.app import build_app


def test_help_gives_whole_summaries_plain_arguments_and_the_log_flags_apart():
    def help_of(*command):
        return " ".join(CliRunner().invoke(build_app(), [*command, "--help"], prog_name="watchkeeper").output.split())

    assert "delivery, delay, battery life and survival of failures. For safety engineers:" in help_of()
    assert "watchkeeper model [OPTIONS] MODEL [NODE] " in help_of("model")
    own, for_logs = help_of("replay").split("How to read a log")
    assert ("--report" in own, "--zone" in own, "--zone" in for_logs) == (True, False, True)


def test_help_lists_every_command_once_under_who_uses_it():
    page = CliRunner().invoke(build_app(), ["--help"]).output
    sections = re.findall(r"^((?:To|For) .*):\n((?:  .*\n)+)", page, re.MULTILINE)
    listed = {heading: re.findall(r"^  ([\w-]+)", rows, re.MULTILINE) for heading, rows in sections}
    assert "handover" in listed["For operators, on a running monitor"]
    assert "fault-tree" in listed["For safety engineers"]
    every = sorted(name for names in listed.values() for name in names)
    assert every == sorted(typer.main.get_command(build_app()).commands)


def test_a_value_that_cannot_be_read_is_told_with_its_flag(cli):
    assert "--duration: 'soon' is not" in cli("compare-networks", "--duration", "soon", code=2).stderr


@pytest.mark.parametrize(
    "words", [("simulate", "--layout"), ("simulate", "--scenario"), ("compare-networks", "--layout")]
)
def test_a_simulation_never_overwrites_its_input(cli, tmp_path, words):
    (tmp_path / "own.yaml").write_text("version: 1\n")
    assert "overwrite an input" in cli(*words, "own.yaml", "--out", "own.yaml", code=2, cwd=tmp_path).stderr


def test_a_file_that_runs_out_of_room_is_named(cli, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    # First without the limit, or it would cut short the bytecode that Python caches.
    cli("model", "fuel-gas-release", "--out", "live.yaml", cwd=tmp_path)
    done = cli("model", "fuel-gas-release", "--out", "live.yaml", code=2, cwd=tmp_path, preexec_fn=limit)
    assert done.stderr == "error: live.yaml: File too large\n"
