"""The numbers that commissioning gives to words."""

import pytest

from ingest.logs import LogOptions
from ingest.reading import Readings
from tests.watchkeeper.small_site import small_site
from watchkeeper.offline.commissioning.words import WordedLogs


def read(tmp_path, cells, site_words, flag=None):
    log = tmp_path / "log.csv"
    log.write_text("time,G1,F\n" + "".join(f"2026-01-01T00:00:0{at}Z,0,{cell}\n" for at, cell in enumerate(cells)))
    logs = WordedLogs(LogOptions(words=flag), small_site(words=site_words))
    readings = Readings.concatenate(list(logs.open(log)))
    return [each.value for each in readings.rows() if each.tag == "F"], logs.words


@pytest.mark.parametrize(
    ("site_words", "values"),
    [
        ({}, [0, 1, 1, 1]),
        ({"open": 1, "closed": 0}, [1, 0, 0, 0]),
        ({"Open": 1}, [1, 0, 0, 0]),
        ({"open": 100, "closed": 5}, [100, 5, 5, 5]),
    ],
)
def test_a_new_word_for_a_valve_never_changes_what_the_sites_own_words_mean(tmp_path, site_words, values):
    found, words = read(tmp_path, ["OPEN", "SHUT", "SHUT", "SHUT"], site_words)
    assert found == values
    assert words.items() >= site_words.items()


def test_words_that_were_given_as_a_flag_are_kept_for_the_site_file(tmp_path):
    found, words = read(tmp_path, ["OPEN", "SHUT", "SHUT", "SHUT"], {}, flag="open=1,Idle=7")
    assert (found, words["open"], words["idle"]) == ([1, 0, 0, 0], 1, 7)
