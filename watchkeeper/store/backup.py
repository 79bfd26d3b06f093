"""A consistent copy of a state directory, safe to take while the monitor runs."""

import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from ingest.errors import InputError
from ingest.times import now_us
from watchkeeper.core.back_end import EventQuery
from watchkeeper.core.packing import unpack
from watchkeeper.store import database
from watchkeeper.store.archive import Archive
from watchkeeper.store.damage import DamagedError, naming_damage
from watchkeeper.store.database import FILE_NAME, load_identity, open_to_read
from watchkeeper.store.outbox import load_cursors
from watchkeeper.store.playback import resume
from watchkeeper.store.session import load_session
from watchkeeper.store.upgrade import resume_earlier_release

_EVENTS_AT_ONCE = 10_000


def back_up(folder: Path, target: Path) -> None:
    """The target becomes a state directory of its own, in the same format, so that it opens in the same release."""
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target}: already exists; a backup goes into a new or empty directory")
    with closing(open_to_read(folder, migrates=False)) as source:
        target.mkdir(mode=0o700, parents=True, exist_ok=True)
        with TemporaryDirectory(suffix=".partial", dir=target) as partial:
            copied = Path(partial, FILE_NAME)
            try:
                with closing(sqlite3.connect(copied)) as copy:
                    source.backup(copy)
                    copy.execute("PRAGMA journal_mode = DELETE")
                _check(copied)
            except sqlite3.DatabaseError as error:
                raise InputError(f"{target}: the backup of {folder} failed: {error}") from None
            except InputError as error:
                cause = str(error).replace(partial, str(folder)).partition("; restore")[0]
                raise InputError(f"{cause}; no backup was kept, so keep your earlier ones") from None
            copied.rename(target / FILE_NAME)


def _check(path: Path) -> None:
    """Loads it as `run` would, and reads all of its history."""
    with closing(open_to_read(path.parent)) as db, naming_damage(path):
        (verdict,) = db.execute("PRAGMA integrity_check(1)").fetchone()
        if verdict != "ok":
            raise DamagedError(path, verdict)
        if not _layout(db) >= _expected_layout():
            raise DamagedError(path, "its tables are not those of its format")
        load_identity(db)
        load_session(db)
        load_cursors(db)
        for (saved,) in db.execute("SELECT core FROM checkpoints"):
            unpack(saved)
    with Archive(path.parent) as archive:
        if archive.is_of_earlier_release():
            resume_earlier_release(archive, now_us())
        else:
            resume(archive)
        for epoch in {epoch.site: epoch for epoch in archive.epochs()}.values():
            archive.site(epoch)
        for _ in archive.entries():
            pass
        page = archive.events(EventQuery(limit=_EVENTS_AT_ONCE))
        while page:
            page = archive.events(EventQuery(before=page[-1][0], limit=_EVENTS_AT_ONCE))
        archive.changes()
        archive.rejects()


def _layout(db: sqlite3.Connection) -> set[tuple[str, str]]:
    return set(db.execute("SELECT name, sql FROM sqlite_master"))


def _expected_layout() -> set[tuple[str, str]]:
    with closing(sqlite3.connect(":memory:")) as db:
        db.executescript(";".join(database.MIGRATIONS))
        return _layout(db)
