"""Opening the SQLite file: its format, the way from one format to the next, and the lock that keeps it ours."""

import fcntl
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO

from ingest.errors import InputError
from watchkeeper.store.damage import DamagedError

FILE_NAME = "watchkeeper.db"
_APPLICATION_ID = 0x574B5052  # "WKPR"

# MIGRATIONS[n] takes format n to n + 1, in one transaction. Never edit one that has been released: add the next.
MIGRATIONS = [
    f"""
    PRAGMA application_id = {_APPLICATION_ID};
    CREATE TABLE identity (client_id TEXT NOT NULL);
    INSERT INTO identity VALUES ('watchkeeper' || lower(hex(randomblob(6))));
    CREATE TABLE sites (id INTEGER PRIMARY KEY, document TEXT NOT NULL);
    CREATE TABLE recent (position INTEGER PRIMARY KEY, first_us INTEGER, last_us INTEGER, entry BLOB NOT NULL);
    CREATE TABLE epochs (position INTEGER PRIMARY KEY, site INTEGER NOT NULL, wall_us INTEGER NOT NULL, notes BLOB);
    CREATE TABLE checkpoints (epoch INTEGER PRIMARY KEY, wall_us INTEGER NOT NULL, core BLOB NOT NULL);
    CREATE TABLE series (
        epoch INTEGER NOT NULL, installation TEXT NOT NULL, first_us INTEGER NOT NULL, last_us INTEGER NOT NULL,
        readings BLOB, assessments BLOB
    );
    CREATE INDEX series_by_epoch ON series (epoch);
    CREATE INDEX series_by_time ON series (installation, last_us, first_us);
    CREATE TABLE events (
        position INTEGER PRIMARY KEY AUTOINCREMENT, installation TEXT NOT NULL, alarm TEXT NOT NULL,
        time_us INTEGER NOT NULL, wall_us INTEGER NOT NULL, event TEXT NOT NULL
    );
    CREATE INDEX events_by_alarm ON events (installation, alarm, position);
    CREATE TABLE changes (
        position INTEGER PRIMARY KEY, installation TEXT NOT NULL, time_us INTEGER NOT NULL, change TEXT NOT NULL
    );
    CREATE TABLE cursors (
        output TEXT NOT NULL, stream TEXT NOT NULL, position INTEGER NOT NULL, PRIMARY KEY (output, stream)
    );
    CREATE TABLE rejects (
        position INTEGER PRIMARY KEY, wall_us INTEGER NOT NULL, reason TEXT, place TEXT, detail TEXT, readings INTEGER
    );
    """,
    """
    ALTER TABLE identity ADD COLUMN has_session INTEGER NOT NULL DEFAULT 0;
    UPDATE identity SET has_session = EXISTS (SELECT 1 FROM series WHERE readings IS NOT NULL);
    CREATE TABLE subscriptions (filter TEXT NOT NULL);
    ALTER TABLE sites ADD COLUMN checksum INTEGER;
    ALTER TABLE recent ADD COLUMN checksum INTEGER;
    ALTER TABLE events ADD COLUMN checksum INTEGER;
    ALTER TABLE changes ADD COLUMN checksum INTEGER;
    """,
]


def lock(folder: Path) -> IO[str]:
    """Held until the file is closed or the process ends, however it ends."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: a state directory must be a directory, and this is a file")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    file = (folder / "lock").open("a+")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        with file:
            file.seek(0)
            raise InputError(
                f"{folder}: already in use by another monitor (process {file.read() or 'unknown'}); "
                "stop that one, or give this one another --state"
            ) from None
    file.truncate(0)
    file.write(str(os.getpid()))
    file.flush()
    return file


def open_to_write(folder: Path) -> sqlite3.Connection:
    _refuse_orphaned_log(folder)
    with _explaining_failure(folder):
        db = sqlite3.connect(folder / FILE_NAME, isolation_level=None, timeout=1)
        version = _version(db, folder)
        if version == 0:
            db.execute("PRAGMA auto_vacuum = INCREMENTAL")
        elif version < len(MIGRATIONS):
            with closing(sqlite3.connect(folder / f"format-{version}.db")) as kept:  # The way back.
                db.backup(kept)
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = FULL")  # What was acknowledged must outlive a power cut too.
        # Debian's default is to overwrite deleted pages, so each seal would write the whole journal a second time.
        db.execute("PRAGMA secure_delete = FAST")
        db.execute(f"PRAGMA journal_size_limit = {8 * 2**20}")
        for number in range(version, len(MIGRATIONS)):
            db.executescript(f"BEGIN; {MIGRATIONS[number]}; PRAGMA user_version = {number + 1}; COMMIT;")
    return db


def open_to_read(folder: Path, migrates: bool = True) -> sqlite3.Connection:
    """One unchanging view of the store, which a running monitor can go on writing."""
    _refuse_orphaned_log(folder)
    path = (folder / FILE_NAME).resolve()
    if not path.is_file():
        raise InputError(f"{folder}: not a state directory, since it has no {FILE_NAME}")
    # SQLite needs to make side files beside a database in WAL mode, which a read-only copy does not allow.
    is_frozen = not os.access(path.parent, os.W_OK) and not path.with_name(f"{FILE_NAME}-wal").exists()
    with _explaining_failure(folder):
        db = sqlite3.connect(f"{path.as_uri()}?mode=ro&immutable={is_frozen:d}", uri=True, isolation_level=None)
        db.execute("BEGIN")
        if (version := _version(db, folder)) < len(MIGRATIONS) and migrates:
            # Reading changes nothing, so an older format is brought up to date in a temporary copy.
            with closing(db) as old:
                db = sqlite3.connect("", isolation_level=None)
                old.backup(db)
            db.executescript(";".join(MIGRATIONS[version:]))
    return db


def load_identity(db: sqlite3.Connection) -> str:
    """The name by which the broker knows this store's session."""
    (client_id,) = db.execute("SELECT client_id FROM identity").fetchone()
    if not client_id or not str.isalnum(client_id):
        raise ValueError("its identity is not a name")
    return str(client_id)


def _refuse_orphaned_log(folder: Path) -> None:
    """SQLite would take the database for a new one and delete the log, which may be all that is left of the store."""
    path = (folder / FILE_NAME).resolve()
    log = path.with_name(f"{path.name}-wal")
    if _size_bytes(log) and not _size_bytes(path):
        raise InputError(
            f"{folder / FILE_NAME}: {'empty' if path.exists() else 'missing'}, though its write-ahead log {log.name} "
            "holds data, so the store was cut short or only partly copied. Nothing was changed. Restore the directory "
            "from a backup, or move it away to start with no history and no standing alarms"
        )


def _size_bytes(path: Path) -> int:
    try:
        return path.stat().st_size
    except (FileNotFoundError, NotADirectoryError):
        return 0


def _version(db: sqlite3.Connection, folder: Path) -> int:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    is_empty = not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]
    if not is_empty and db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise InputError(f"{folder / FILE_NAME}: another program's database")
    if version <= 0 and not is_empty:
        raise DamagedError(folder / FILE_NAME, "it has tables and no format")
    if version > len(MIGRATIONS):
        raise InputError(
            f"{folder}: has format {version}, and this Watchkeeper reads up to {len(MIGRATIONS)}; upgrade it"
        )
    return version


@contextmanager
def _explaining_failure(folder: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise InputError(f"{folder / FILE_NAME}: {error}; check the disk's room and the folder's permissions") from None
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        raise DamagedError(folder / FILE_NAME, error) from None


@contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    """All or nothing. A failure is an `OSError`, after which the same writes can be tried again."""
    try:
        db.execute("BEGIN IMMEDIATE")
        yield
        db.execute("COMMIT")
    except sqlite3.DatabaseError as error:
        raise OSError(f"the store cannot be written: {error}") from error
    finally:
        if db.in_transaction:
            db.execute("ROLLBACK")
