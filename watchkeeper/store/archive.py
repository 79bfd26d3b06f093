"""Reading a state directory, also while a monitor is writing it."""

import json
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from operator import index
from pathlib import Path
from typing import Any, Self

import numpy as np

from alerting.event import AlarmEvent
from alerting.outbox import Assessments
from inference.integrity import NumberChange
from ingest.errors import InputError
from ingest.reading import Readings, Reject
from ingest.times import format_time
from watchkeeper.core.back_end import EventQuery
from watchkeeper.core.packing import take_assessments
from watchkeeper.core.site_monitor import Observer, SiteMonitor
from watchkeeper.site.schema import Site, thaw_site
from watchkeeper.store.damage import naming_damage, verified
from watchkeeper.store.database import FILE_NAME, open_to_read
from watchkeeper.store.entry import JournalEntry

_END_US = 2**62
_ENTRIES_AT_ONCE = 500


@dataclass(frozen=True, slots=True)
class Epoch:
    position: int
    site: int
    wall_us: int


class Archive:
    """The store as it was when this was opened. Use it in a `with`, in one thread. Damage raises `InputError`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._db = open_to_read(folder)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    def naming_damage(self) -> AbstractContextManager[None]:
        return naming_damage(self._folder / FILE_NAME)

    def epochs(self) -> list[Epoch]:
        """The first is where the history starts: it has a checkpoint and no data. The last has a checkpoint too."""
        with self.naming_damage():
            rows = self._db.execute("SELECT position, site, wall_us FROM epochs ORDER BY 1")
            found = [Epoch(*map(index, row)) for row in rows]
        if not found:
            raise InputError(f"{self._folder}: no monitor has run on this state directory yet")
        return found

    def monitor(self, epoch: Epoch, site: Site | None = None, observer: Observer | None = None) -> SiteMonitor:
        """The core as it was at the epoch's end. Giving the epoch's `site` saves reading it."""
        with self.naming_damage():
            (saved,) = self._one("SELECT core FROM checkpoints WHERE epoch = ?", epoch.position)
            return SiteMonitor(site or self.site(epoch), observer, saved)

    def frozen_site(self, epoch: Epoch) -> str:
        with self.naming_damage():
            return str(verified(*self._one("SELECT document, checksum FROM sites WHERE id = ?", epoch.site)))

    def site(self, epoch: Epoch | None = None) -> Site:
        """The site that an epoch ran under, by default the newest; without its broker, outputs and secrets."""
        with self.naming_damage():
            return thaw_site(self.frozen_site(epoch or self.epochs()[-1]))

    def entries(self) -> Iterator[tuple[Epoch, JournalEntry]]:
        """The whole journal, each stretch with the epoch that gives its site."""
        epochs = self.epochs()
        yield from ((epoch, self._sealed(epoch.position)) for epoch in epochs[1:])
        yield from ((epochs[-1], entry) for entry in self.unsealed())

    def unsealed(self) -> Iterator[JournalEntry]:
        return self._recent("1")

    def is_of_earlier_release(self) -> bool:
        """Whether some of the unsealed journal was written in format 1, which had no checksums."""
        with self.naming_damage():
            return bool(self._one("SELECT EXISTS (SELECT 1 FROM recent WHERE checksum IS NULL)")[0])

    def newest_events(self) -> list[AlarmEvent]:
        """Of each alarm of each installation, oldest first."""
        newest = "SELECT max(position) FROM events GROUP BY installation, alarm"
        with self.naming_damage():
            rows = self._db.execute(
                f"SELECT event, checksum FROM events WHERE position IN ({newest}) ORDER BY position"
            )
            return [to_event(*row) for row in rows]

    def after(self, position: int) -> tuple[int, JournalEntry] | None:
        """The next stretch of the journal and where it ends. If that is an epoch, it may start before `position`."""
        with self.naming_damage():
            (sealed,) = self._one("SELECT min(position) FROM epochs WHERE position > ?", position)
            if sealed is not None:
                return sealed, self._sealed(sealed)
            query = "SELECT max(position) FROM (SELECT position FROM recent WHERE position > ? ORDER BY 1 LIMIT ?)"
            (end,) = self._one(query, position, _ENTRIES_AT_ONCE)
            return None if end is None else (end, next(self._recent("position > ? AND position <= ?", position, end)))

    def times_by_epoch(self, installation: str, since_us: int) -> dict[int, tuple[int, int]]:
        """The first and last time of an installation's readings and assessments, in the epochs that reach this time."""
        query = "SELECT epoch, first_us, last_us FROM series WHERE installation = ? AND last_us >= ?"
        with self.naming_damage():
            rows = self._db.execute(query, (installation, since_us))
            return {index(epoch): (index(first_us), index(last_us)) for epoch, first_us, last_us in rows}

    def checkpoint_before(self, position: int) -> tuple[Epoch, bytes]:
        query = "SELECT epoch, core FROM checkpoints WHERE epoch < ? ORDER BY epoch DESC LIMIT 1"
        with self.naming_damage():
            epoch, saved = self._one(query, position)
            return Epoch(*self._one("SELECT position, site, wall_us FROM epochs WHERE position = ?", epoch)), saved

    def packed(self, epoch: Epoch, installation: str) -> tuple[bytes | None, bytes | None]:
        """One installation's readings in an epoch, and the epoch's control records, as they are stored."""
        query = "SELECT readings FROM series INDEXED BY series_by_epoch WHERE epoch = ? AND installation = ?"
        with self.naming_damage():
            (readings,) = self._db.execute(query, (epoch.position, installation)).fetchone() or (None,)
            return readings, self._one("SELECT notes FROM epochs WHERE position = ?", epoch.position)[0]

    def _recent(self, condition: str, *values: int) -> Iterator[JournalEntry]:
        with self.naming_damage():
            rows = self._db.execute(f"SELECT entry, checksum FROM recent WHERE {condition} ORDER BY position", values)
            while some := rows.fetchmany(_ENTRIES_AT_ONCE):
                yield JournalEntry.concatenate([JournalEntry.from_bytes(verified(*row)) for row in some])

    def _sealed(self, position: int) -> JournalEntry:
        with self.naming_damage():
            series = self._db.execute("SELECT readings, assessments FROM series WHERE epoch = ?", (position,))
            (records,) = self._one("SELECT notes FROM epochs WHERE position = ?", position)
            return JournalEntry.from_series(series.fetchall(), records)

    def readings(
        self, installation: str, since_us: int = 0, until_us: int = _END_US, tag: str | None = None
    ) -> Iterator[Readings]:
        for entry in self._entries_of(installation, since_us, until_us, "readings, NULL"):
            found = entry.readings
            keep = _within(found, installation, since_us, until_us)
            if tag is not None:
                keep &= found.tag == (found.tags.index(tag) if tag in found.tags else -1)
            if keep.any():
                yield found.take(keep)

    def assessments(self, installation: str, since_us: int = 0, until_us: int = _END_US) -> Iterator[Assessments]:
        """In the order made. A backlog assesses a silence's times again, and the later row is the one to believe."""
        for entry in self._entries_of(installation, since_us, until_us, "NULL, assessments"):
            for found in entry.assessments:
                if (keep := _within(found, installation, since_us, until_us)).any():
                    yield take_assessments(found, keep)

    def _entries_of(self, installation: str, since_us: int, until_us: int, columns: str) -> Iterator[JournalEntry]:
        overlaps = "last_us >= ? AND first_us <= ?"
        query = f"SELECT rowid FROM series WHERE installation = ? AND {overlaps} ORDER BY rowid"
        with self.naming_damage():
            for (rowid,) in self._db.execute(query, (installation, since_us, until_us)).fetchall():
                yield JournalEntry.from_series([self._one(f"SELECT {columns} FROM series WHERE rowid = ?", rowid)])
        yield from self._recent(overlaps, since_us, until_us)

    def events(self, query: EventQuery) -> list[tuple[int, AlarmEvent]]:
        """Newest first, with their positions. A `limit` of -1 gives them all."""
        tests = {
            "installation = ?": query.installation,
            "alarm = ?": query.alarm,
            "time_us >= ?": query.since_us,
            "time_us <= ?": query.until_us,
            "position < ?": query.before,
        }
        asked = {test: value for test, value in tests.items() if value is not None}
        condition = " AND ".join(["1", *asked])
        sql = f"SELECT position, event, checksum FROM events WHERE {condition} ORDER BY position DESC LIMIT ?"
        with self.naming_damage():
            rows = self._db.execute(sql, (*asked.values(), query.limit))
            return [(position, to_event(*row)) for position, *row in rows]

    def changes(self) -> list[tuple[str, int, NumberChange]]:
        """Every change of a number in the model, oldest first, with its installation and time."""
        with self.naming_damage():
            rows = self._db.execute("SELECT installation, time_us, change, checksum FROM changes ORDER BY position")
            return [(installation, index(time_us), _to_change(*row)) for installation, time_us, *row in rows]

    def newest_changes(self, installation: str, limit: int) -> list[tuple[str, NumberChange]]:
        query = "SELECT time_us, change, checksum FROM changes WHERE installation = ? ORDER BY position DESC LIMIT ?"
        with self.naming_damage():
            rows = self._db.execute(query, (installation, limit))
            return [(format_time(time_us), _to_change(*row)) for time_us, *row in rows]

    def rejects(self) -> list[tuple[str, Reject]]:
        query = "SELECT wall_us, reason, place, detail, readings FROM rejects ORDER BY position DESC"
        with self.naming_damage():
            return [(format_time(wall_us), Reject(*reject)) for wall_us, *reject in self._db.execute(query)]

    def _one(self, query: str, *values: int) -> Any:
        if (row := self._db.execute(query, values).fetchone()) is None:
            raise ValueError("a row is missing")
        return row


def to_event(text: str, checksum: int | None) -> AlarmEvent:
    return AlarmEvent.from_dict(json.loads(verified(text, checksum)))


def _to_change(text: str, checksum: int | None) -> NumberChange:
    return NumberChange(**json.loads(verified(text, checksum)))


def _within(rows: Readings | Assessments, installation: str, since_us: int, until_us: int) -> Any:
    if installation not in rows.installations:
        return np.zeros(len(rows), np.bool_)
    is_own = rows.installation == rows.installations.index(installation)
    return is_own & (rows.time_us >= since_us) & (rows.time_us <= until_us)
