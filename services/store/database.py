"""Opens the SQLite file: its format, its lock and its transactions."""

import fcntl
import os
import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from services.errors import UserError

FILE_NAME = "navtwin.sqlite3"
_APPLICATION_ID = int.from_bytes(b"NAVT")

# Entry n takes the store from format n to n + 1. Released entries never change.
_MIGRATIONS = [
    """
    CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
    CREATE TABLE readings (
        id INTEGER PRIMARY KEY, station TEXT NOT NULL, monitor TEXT NOT NULL,
        transmitter TEXT NOT NULL, kind TEXT NOT NULL, time_us INTEGER NOT NULL,
        received_us INTEGER NOT NULL, observed_deg REAL, predicted_deg REAL, residual_deg REAL,
        payload BLOB NOT NULL,
        UNIQUE (station, monitor, kind, time_us, transmitter)
    );
    CREATE TABLE sweeps (
        id INTEGER PRIMARY KEY, station TEXT NOT NULL, monitor TEXT NOT NULL,
        transmitter TEXT NOT NULL, name TEXT NOT NULL, total INTEGER NOT NULL,
        start_us INTEGER NOT NULL, deadline_us INTEGER NOT NULL, coverage BLOB NOT NULL,
        stage TEXT NOT NULL, verdict TEXT
    );
    CREATE INDEX sweeps_by_time ON sweeps (station, monitor, start_us);
    CREATE INDEX sweeps_by_stage ON sweeps (stage, start_us);
    CREATE TABLE sweep_parts (
        sweep INTEGER NOT NULL, reading INTEGER NOT NULL, PRIMARY KEY (sweep, reading)
    ) WITHOUT ROWID;
    CREATE TABLE baselines (
        id INTEGER PRIMARY KEY, station TEXT NOT NULL, monitor TEXT NOT NULL,
        transmitter TEXT NOT NULL, kind TEXT NOT NULL, time_us INTEGER NOT NULL, value TEXT NOT NULL
    );
    CREATE TABLE twins (station TEXT PRIMARY KEY, state TEXT NOT NULL) WITHOUT ROWID;
    CREATE TABLE alert_events (
        id INTEGER PRIMARY KEY, station TEXT NOT NULL, event TEXT NOT NULL,
        time_us INTEGER NOT NULL, alert TEXT NOT NULL
    );
    CREATE TABLE rejects (
        id INTEGER PRIMARY KEY, received_us INTEGER NOT NULL, topic TEXT NOT NULL,
        reason TEXT NOT NULL, detail TEXT NOT NULL, excerpt BLOB NOT NULL
    );
    CREATE TABLE cursors (name TEXT PRIMARY KEY, position INTEGER NOT NULL) WITHOUT ROWID;
    """
]
FORMAT_VERSION = len(_MIGRATIONS)


@contextmanager
def open_for_writing(data_dir: Path) -> Iterator[sqlite3.Connection]:
    """The daemon's connection. One process at a time may hold it."""
    path = data_dir / FILE_NAME
    with ExitStack() as stack:
        try:
            data_dir.mkdir(parents=True, exist_ok=True)
            folder = os.open(data_dir, os.O_RDONLY)
            stack.callback(os.close, folder)
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
            db = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
            stack.callback(db.close)
            version = _format_version(db, path)
            db.execute("PRAGMA journal_mode = WAL")
            # The broker forgets what we acknowledge, so a commit must outlast a power cut.
            db.execute("PRAGMA synchronous = FULL")
            _migrate(db, version)
        except BlockingIOError:
            raise UserError(f"{data_dir}: another navtwin is running on this data_dir") from None
        except (OSError, sqlite3.Error) as error:
            raise UserError(f"{path}: the store cannot be opened: {error}") from None
        db.row_factory = sqlite3.Row
        yield db


@contextmanager
def open_for_reading(data_dir: Path) -> Iterator[sqlite3.Connection]:
    """Works beside a running daemon, and never delays it."""
    path = data_dir / FILE_NAME
    if not path.is_file():
        raise UserError(f"{path}: nothing is stored here yet; start the daemon with navtwin run")
    try:
        uri = path.absolute().as_uri() + "?mode=ro"
        with closing(sqlite3.connect(uri, uri=True, isolation_level=None)) as db:
            _format_version(db, path)
            db.row_factory = sqlite3.Row
            yield db
    except sqlite3.Error as error:
        raise UserError(f"{path}: the store cannot be read: {error}") from None


@contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.execute("COMMIT")
    finally:
        if db.in_transaction:
            db.execute("ROLLBACK")


def client_id(db: sqlite3.Connection) -> str:
    """Made once for each store, and within the 23 characters that every broker must accept."""
    fresh = f"navtwin{uuid.uuid4().hex[:16]}"
    db.execute("INSERT OR IGNORE INTO meta VALUES ('client_id', ?)", (fresh,))
    return str(db.execute("SELECT value FROM meta WHERE key = 'client_id'").fetchone()[0])


def cursor(db: sqlite3.Connection, name: str) -> int:
    row = db.execute("SELECT position FROM cursors WHERE name = ?", (name,)).fetchone()
    return int(row[0]) if row else 0


def move_cursor(db: sqlite3.Connection, name: str, position: int) -> None:
    db.execute("INSERT OR REPLACE INTO cursors VALUES (?, ?)", (name, position))


def _format_version(db: sqlite3.Connection, path: Path) -> int:
    version = int(db.execute("PRAGMA user_version").fetchone()[0])
    ours = db.execute("PRAGMA application_id").fetchone()[0] == _APPLICATION_ID
    if not ours and (version or db.execute("SELECT 1 FROM sqlite_master").fetchone()):
        raise UserError(f"{path}: this database is not navtwin's; choose another data_dir")
    if version > FORMAT_VERSION:
        raise UserError(
            f"{path}: the store has format {version}, and this navtwin reads up to "
            f"{FORMAT_VERSION}; upgrade navtwin"
        )
    return version


def _migrate(db: sqlite3.Connection, version: int) -> None:
    for number, script in enumerate(_MIGRATIONS[version:], version + 1):
        db.executescript(
            f"BEGIN; {script}; PRAGMA application_id = {_APPLICATION_ID}; "
            f"PRAGMA user_version = {number}; COMMIT"
        )
