import sqlite3
from contextlib import closing

import pytest

from ingest.errors import InputError
from ingest.reading import Readings, Reject
from simulator.simulation import Simulation
from tests.watchkeeper.small_site import SECTIONS, at, batch, rows, small_site, told
from tests.watchkeeper.store.stored import stored_readings
from watchkeeper.core.acts import AlarmAct
from watchkeeper.core.back_end import EventQuery
from watchkeeper.core.control_records import act_record, apply_record, mark_record
from watchkeeper.core.outcome import Outcome
from watchkeeper.offline.replay import Replay
from watchkeeper.site.loading import load_site
from watchkeeper.store import database
from watchkeeper.store.archive import Archive
from watchkeeper.store.backup import back_up
from watchkeeper.store.journal import MAX_REJECTS, Journal
from watchkeeper.store.outbox import StoredOutbox

SITE = small_site(leak={"raise_after_s": 3, "clear_after_s": 3, "escalate_after_s": 8})
DAY = 86400
ACKNOWLEDGE = AlarmAct(installation="alpha", by="night shift", action="acknowledge", alarm="leak")


def commit(journal, second, readings=None, records=()):
    unseen = journal.unseen(journal.monitor.admit(readings or Readings.from_rows([]))[0])
    outcome = journal.monitor.feed(unseen)
    for record in records:
        outcome.extend(apply_record(journal.monitor, record))
    journal.commit(unseen, list(records), outcome, at(second))


def live_second(journal, second):
    """A leak from 5 s to 25 s, acknowledged at 22 s, with a silence from 40 s to 75 s."""
    heard = None if 40 <= second < 75 else batch(second, second + 1, 40 * (5 <= second < 25), received="live")
    acts = [act_record(ACKNOWLEDGE, at(second))] * (second == 22)
    commit(journal, second, heard, [mark_record(at(second + 0.5)), *acts])


def history(folder):
    with Archive(folder) as archive:
        return [event for _, event in reversed(archive.events(EventQuery(limit=-1)))]


def stored(folder):
    return [(row.tag, row.time_us, row.value) for each in stored_readings(folder) for row in each.rows()]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    with Journal(folder, SITE, at(0)) as journal:
        for second in range(90):
            live_second(journal, second)
            if second == 30:
                journal.seal(at(second))
    return folder


def test_the_history_is_the_incident_and_a_replay_gives_it_exactly(unbroken):
    events = history(unbroken)
    assert [change for *_, change in told(events, "leak")] == ["raised", "escalated", "acknowledged", "cleared"]
    assert [change for *_, change in told(events, "coverage-lost")] == ["raised", "cleared"]
    assert list(Replay(unbroken).events()) == events


def test_a_restart_after_every_second_gives_the_events_of_an_unbroken_run(unbroken, tmp_path):
    for second in range(90):
        with Journal(tmp_path, SITE, at(second)) as journal:
            live_second(journal, second)
    assert history(tmp_path) == history(unbroken) == list(Replay(tmp_path).events())


def test_a_reading_sent_again_is_stored_once_and_one_merely_late_is_kept(tmp_path):
    with Journal(tmp_path, SITE, at(0)) as journal:
        commit(journal, 0, Readings.from_rows(rows(0, 3) * 2))
        commit(journal, 0, batch(5, 8))
        commit(journal, 0, batch(6, 9))
    with Journal(tmp_path, SITE, at(0)) as journal:
        commit(journal, 0, batch(0, 10))
    assert sorted(stored(tmp_path)) == sorted((row.tag, row.time_us, row.value) for row in rows(0, 10))


def test_a_failed_commit_leaves_nothing_and_can_be_tried_again(tmp_path):
    with Journal(tmp_path, SITE, at(0)) as journal:
        readings = journal.monitor.admit(batch(0, 10, gas=40))[0]
        outcome = journal.monitor.feed(readings)
        # The events are written after the readings, so this fails half way.
        journal.db.execute("CREATE TEMP TRIGGER fail BEFORE INSERT ON events BEGIN SELECT RAISE(FAIL, 'full'); END")
        with pytest.raises(OSError, match="cannot be written"):
            journal.commit(readings, [], outcome, at(0))
        assert stored(tmp_path) == []
        journal.db.execute("DROP TRIGGER fail")
        journal.commit(readings, [], outcome, at(0))
    assert (len(stored(tmp_path)), len(history(tmp_path))) == (30, 1)


def test_two_monitors_cannot_share_a_state_directory(tmp_path):
    with Journal(tmp_path, SITE, at(0)), pytest.raises(InputError, match="in use by another monitor"):
        Journal(tmp_path, SITE, at(0))


def test_a_changed_site_file_keeps_standing_alarms_and_retires_removed_ones(tmp_path):
    with Journal(tmp_path, SITE, at(0)) as journal:
        commit(journal, 0, Readings.from_rows(rows(0, 10, gas=40) + rows(0, 10, gas=40, installation="bravo")))
    changed = small_site(installations=["alpha"], sensors={"NEW": {}, **SECTIONS["sensors"]})
    with Journal(tmp_path, changed, at(10)) as journal:
        commit(journal, 10, Readings.from_rows(rows(10, 20, gas=40) + rows(20, 30)))
    events = history(tmp_path)
    assert [(event.installation, event.change) for event in events] == [
        ("alpha", "raised"),
        ("bravo", "raised"),
        ("bravo", "raised"),  # `coverage-lost`, in its place.
        ("bravo", "retired"),
        ("alpha", "cleared"),
    ]
    assert list(Replay(tmp_path).events()) == events


def daily_leaks(journal, days):
    for day in range(days):
        second = day * DAY
        commit(journal, second, Readings.from_rows(rows(second, second + 10, gas=40) + rows(second + 10, second + 20)))
        journal.seal(at(second))


def test_old_readings_go_before_old_alarms_and_the_rest_still_replays(tmp_path):
    with Journal(tmp_path, small_site(retention={"readings_days": 2, "alarms_days": 6}), at(0)) as journal:
        daily_leaks(journal, 10)
    events = history(tmp_path)
    assert min(time_us for _, time_us, _ in stored(tmp_path)) == at(7 * DAY)
    assert told(events, "leak")[0][0] == 3 * DAY
    replayed = list(Replay(tmp_path).events())
    assert len(told(replayed, "leak")) == 6
    assert replayed == events[-len(replayed) :]


def test_what_an_output_has_not_delivered_is_never_forgotten(tmp_path):
    with Journal(tmp_path, small_site(retention={"readings_days": 1, "alarms_days": 1}), at(0)) as journal:
        StoredOutbox(journal, [("dead", "events"), ("dead", "telemetry")])
        daily_leaks(journal, 5)
    assert (len(stored(tmp_path)), len(told(history(tmp_path), "leak"))) == (300, 10)


def test_only_the_newest_rejects_are_kept(tmp_path):
    with Journal(tmp_path, SITE, at(0)) as journal:
        for start in (0, 700):
            rejects = [Reject("bad-payload", "topic", str(number)) for number in range(start, start + 700)]
            journal.commit(Readings.from_rows([]), [], Outcome(rejects=rejects), at(0))
    with Archive(tmp_path) as archive:
        assert [int(each.detail) for _, each in archive.rejects()] == list(range(1399, 1399 - MAX_REJECTS, -1))


def test_a_backup_taken_while_running_carries_on_as_the_original_does(unbroken, tmp_path):
    with Journal(tmp_path / "live", SITE, at(0)) as journal:
        for second in range(12):
            live_second(journal, second)
        back_up(tmp_path / "live", tmp_path / "copy")
    with Journal(tmp_path / "copy", SITE, at(12)) as journal:
        for second in range(12, 90):
            live_second(journal, second)
    assert history(tmp_path / "copy") == history(unbroken)


def test_a_backup_overwrites_nothing(unbroken):
    with pytest.raises(InputError, match="already exists"):
        back_up(unbroken, unbroken)


def test_an_older_format_is_read_in_place_and_migrated_with_a_copy_kept(unbroken, tmp_path, monkeypatch):
    back_up(unbroken, tmp_path)
    monkeypatch.setattr(database, "MIGRATIONS", [*database.MIGRATIONS, "CREATE TABLE added (x)"])
    assert history(tmp_path) == history(unbroken)
    with Journal(tmp_path, SITE, at(90)) as journal:
        assert journal.db.execute("SELECT count(*) FROM added").fetchone() == (0,)
    assert (tmp_path / f"format-{len(database.MIGRATIONS) - 1}.db").exists()
    assert stored(tmp_path) == stored(unbroken)


def test_a_newer_format_is_refused_untouched(unbroken, tmp_path):
    back_up(unbroken, tmp_path)
    with closing(sqlite3.connect(tmp_path / database.FILE_NAME)) as db:
        db.execute("PRAGMA user_version = 99")
    before = (tmp_path / database.FILE_NAME).read_bytes()
    with pytest.raises(InputError, match="has format 99"):
        Journal(tmp_path, SITE, at(0))
    assert (tmp_path / database.FILE_NAME).read_bytes() == before


def test_a_damaged_store_is_named(tmp_path):
    (tmp_path / database.FILE_NAME).write_bytes(b"not a database, but long enough to have a header" * 10)
    with pytest.raises(InputError, match="restore it from a backup"):
        Journal(tmp_path, SITE, at(0))


def test_the_reference_installation_takes_at_most_25_bytes_a_reading_and_reads_back_whole(tmp_path):
    simulation, sent = Simulation("normal", duration_s=3 * 3600), []
    with Journal(tmp_path, load_site(), at(0)) as journal:
        while not simulation.finished:
            sent.append(simulation.advance(900))
            commit(journal, simulation.elapsed_s, sent[-1])
            journal.seal(at(simulation.elapsed_s))
    found = stored(tmp_path)
    assert found == list(dict.fromkeys((row.tag, row.time_us, row.value) for each in sent for row in each.rows()))
    assert (tmp_path / database.FILE_NAME).stat().st_size <= 25 * len(found)
