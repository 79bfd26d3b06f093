import pytest

from ingest.errors import InputError
from ingest.times import describe_duration, format_time, parse_duration_s, parse_time


@pytest.mark.parametrize("text", ["2026-01-01T00:00:00Z", "2026-01-01", "2026-01-01t01:00:00+01:00"])
def test_a_time_is_read_in_its_zone_or_utc_and_written_in_utc(text):
    assert parse_time(text) == 1_767_225_600_000_000
    assert format_time(parse_time(text)) == "2026-01-01T00:00:00Z"


@pytest.mark.parametrize(("text", "seconds"), [("90", 90), ("1h30m", 5400), ("2 min", 120), ("1.5D", 129_600)])
def test_a_duration_is_read_in_seconds(text, seconds):
    assert parse_duration_s(text) == seconds


@pytest.mark.parametrize("text", ["", "-1h", "1 fortnight", "nan", "1h30"])
def test_what_is_no_duration_is_refused(text):
    with pytest.raises(InputError, match="not a duration"):
        parse_duration_s(text)


@pytest.mark.parametrize(
    ("seconds", "words"), [(0, "0 s"), (0.2, "under 1 s"), (119, "119 s"), (150, "2.5 min"), (172_800, "2 d")]
)
def test_a_duration_is_written_in_a_unit_that_suits_it(seconds, words):
    assert describe_duration(seconds) == words
