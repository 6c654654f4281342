"""Opens the SQLite file: its format, its lock and its transactions."""

import fcntl
import json
import os
import sqlite3
import traceback
import uuid
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import chain
from pathlib import Path

from pydantic import ValidationError

from services.errors import UserError
from services.store.journal import PLACES
from services.store.migrations import MIGRATIONS, READ_TABLES

FILE_NAME = "navtwin.sqlite3"
SEALED, ASIDE = "sealed", ".aside"
"""The folder of the sealed files, and within it that of those which are not listed."""

_APPLICATION_ID = int.from_bytes(b"NAVT")
_ROWS_PER_INSERT = 256
_PATIENCE_S = 60.0
_HOURS_OF_FORMAT_1 = """CREATE TEMP TABLE hours (
    station, monitor, kind, hour, transmitter, half, readings, valid, predicted_sum, residual_sum,
    min_deg, max_deg
)"""

FORMAT_VERSION = len(MIGRATIONS)


class DamagedStoreError(UserError):
    """Part of the store cannot be read."""

    def __init__(self, path: Path, cause: object) -> None:
        super().__init__(
            f"{path}: the store is damaged ({cause}); "
            "stop the daemon, and save what can be read with navtwin salvage"
        )


class _InUseError(UserError):
    pass


def is_damage(error: BaseException) -> bool:
    """Whether an error, or one in a group, says that the store's file is damaged."""
    if isinstance(error, BaseExceptionGroup):
        return any(map(is_damage, error.exceptions))
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return True
    return isinstance(error, DamagedStoreError) or _is_garbled_value(error)


def _is_garbled_value(error: BaseException) -> bool:
    """SQLite cannot see damage to the last page of a long value, so its decoder meets it."""
    garbled = (
        isinstance(error, zlib.error | json.JSONDecodeError)
        or (isinstance(error, ValidationError) and error.errors()[0]["type"] == "json_invalid")
        or (isinstance(error, sqlite3.OperationalError) and "Could not decode" in str(error))
    )
    return garbled and any(
        frame.f_globals.get("__package__") == __package__
        for frame, _ in traceback.walk_tb(error.__traceback__)
    )


@contextmanager
def locked(data_dir: Path) -> Iterator[None]:
    data_dir.mkdir(parents=True, exist_ok=True)
    folder = os.open(data_dir, os.O_RDONLY)
    try:
        try:
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise _InUseError(f"{data_dir}: another navtwin is running on this data_dir") from None
        yield
    finally:
        os.close(folder)


@contextmanager
def open_for_writing(data_dir: Path) -> Iterator[sqlite3.Connection]:
    """The daemon's connection. One process at a time may hold it."""
    path = data_dir / FILE_NAME
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(data_dir))
            _refuse_if_emptied(path)
            db = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
            stack.callback(db.close)
            version = format_version(db, path)
            if not version:
                db.execute("PRAGMA auto_vacuum = INCREMENTAL")
            db.execute("PRAGMA journal_mode = WAL")
            _set_for_writing(db)
            migrate(db, version)
            if not version:
                db.execute("DROP TABLE readings")
            make_folders(data_dir / SEALED)
        except (OSError, sqlite3.Error) as error:
            if is_damage(error):
                raise DamagedStoreError(path, error) from None
            raise UserError(f"{path}: the store cannot be opened: {error}") from None
        db.row_factory = sqlite3.Row
        yield db


@contextmanager
def open_beside_daemon(data_dir: Path) -> Iterator[sqlite3.Connection]:
    """A second writer, whose transactions must be short. No daemon need be running."""
    path = data_dir / FILE_NAME
    with suppress(_InUseError), open_for_writing(data_dir):
        pass
    try:
        with closing(sqlite3.connect(path, _PATIENCE_S, isolation_level=None)) as db:
            if format_version(db, path) < FORMAT_VERSION:
                raise UserError(f"{path}: an earlier navtwin is running on it; restart the daemon")
            _set_for_writing(db)
            db.row_factory = sqlite3.Row
            yield db
    except sqlite3.Error as error:
        if is_damage(error):
            raise DamagedStoreError(path, error) from None
        raise UserError(f"{path}: the store cannot be written: {error}") from None


def _set_for_writing(db: sqlite3.Connection) -> None:
    # The broker forgets what we acknowledge, so a commit must outlast a power cut.
    db.execute("PRAGMA synchronous = FULL")
    # Debian's SQLite would write zeros over the journal as it is sealed.
    db.execute("PRAGMA secure_delete = FAST")


def make_folders(folder: Path) -> None:
    """`folder` is that of the sealed files."""
    for name in (*PLACES, ASIDE):
        (folder / name).mkdir(parents=True, exist_ok=True)
    sync(folder)
    sync(folder.parent)


def sync(path: Path) -> None:
    """Waits until a file, or the names in a folder, are on the disk."""
    opened = os.open(path, os.O_RDONLY)
    try:
        os.fsync(opened)
    finally:
        os.close(opened)


@contextmanager
def open_for_reading(data_dir: Path) -> Iterator[sqlite3.Connection]:
    """A read-only connection, which works beside a running daemon and never delays it."""
    path = data_dir / FILE_NAME
    try:
        if not path.is_file():
            raise UserError(
                f"{path}: nothing is stored here yet; start the daemon with navtwin run"
            )
        _refuse_if_emptied(path)
        before = path.stat()
    except OSError as error:
        raise UserError(f"{path}: the store cannot be read: {error.strerror}") from None
    # A reader must make the log's files if they are absent, as they are once the daemon has
    # stopped. One who may not reads the file without locks, and checks that it did not change.
    unlocked = not (os.access(data_dir, os.W_OK) or path.with_name(f"{FILE_NAME}-wal").exists())
    uri = path.absolute().as_uri() + ("?immutable=1" if unlocked else "?mode=ro")
    try:
        with closing(sqlite3.connect(uri, uri=True, isolation_level=None)) as db:
            if (version := format_version(db, path)) < 3:
                db.execute("PRAGMA temp_store = MEMORY")
                for name, layout in READ_TABLES.items():
                    db.execute(f"CREATE TEMP TABLE {name} {layout}")
            if version == 1:
                db.execute(_HOURS_OF_FORMAT_1)
            db.row_factory = sqlite3.Row
            yield db
    except (sqlite3.Error, zlib.error) as error:
        if is_damage(error):
            raise DamagedStoreError(path, error) from None
        raise UserError(f"{path}: the store cannot be read: {error}") from None
    finally:
        if unlocked and path.stat().st_mtime_ns != before.st_mtime_ns:
            raise UserError(f"{path}: the daemon started while it was being read; try again")


def _refuse_if_emptied(path: Path) -> None:
    """SQLite would take an empty file for a new database, and delete its write-ahead log."""
    if path.is_file() and not path.stat().st_size:
        raise DamagedStoreError(path, "its file is empty")


@contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.execute("COMMIT")
    finally:
        if db.in_transaction:
            db.execute("ROLLBACK")


@contextmanager
def at_one_moment(db: sqlite3.Connection) -> Iterator[None]:
    """Queries inside it see the store as it was at one moment."""
    if db.in_transaction:
        yield
        return
    db.execute("BEGIN")
    try:
        yield
    finally:
        if db.in_transaction:
            db.execute("ROLLBACK")


def has_table(db: sqlite3.Connection, name: str) -> bool:
    return bool(db.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (name,)).fetchone())


def client_id(db: sqlite3.Connection) -> str:
    """Made once for each store, and within the 23 characters that every broker must accept."""
    if (name := remembered(db, "client_id")) is None:
        remember(db, "client_id", name := f"navtwin{uuid.uuid4().hex[:16]}")
    return name


def remembered(db: sqlite3.Connection, key: str) -> str | None:
    row = db.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
    return str(row[0]) if row else None


def remember(db: sqlite3.Connection, key: str, value: str) -> None:
    db.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (key, value))


def insert_rows(
    db: sqlite3.Connection, insert: str, rows: Sequence[Sequence[object]], ending: str = ""
) -> int:
    """`insert` is a statement up to VALUES. Returns how many rows it added.

    `executemany` lets go of the GIL for each row, and beside a busy thread then waits to regain it.
    """
    added = done = 0
    while done < len(rows):
        # Powers of two, so that few statements need to be prepared.
        count = 1 << min(len(rows) - done, _ROWS_PER_INSERT).bit_length() - 1
        marks = ",".join([f"({','.join('?' * len(rows[0]))})"] * count)
        values = list(chain.from_iterable(rows[done : done + count]))
        added += db.execute(f"{insert} {marks} {ending}", values).rowcount
        done += count
    return added


def cursor(db: sqlite3.Connection, name: str, default: int = 0) -> int:
    row = db.execute("SELECT position FROM cursors WHERE name = ?", (name,)).fetchone()
    return int(row[0]) if row else default


def move_cursor(db: sqlite3.Connection, name: str, position: int) -> None:
    db.execute("INSERT OR REPLACE INTO cursors VALUES (?, ?)", (name, position))


def format_version(db: sqlite3.Connection, path: Path) -> int:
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


def migrate(db: sqlite3.Connection, version: int, to_version: int = FORMAT_VERSION) -> None:
    for number, script in enumerate(MIGRATIONS[version:to_version], version + 1):
        db.executescript(
            f"BEGIN; {script}; PRAGMA application_id = {_APPLICATION_ID}; "
            f"PRAGMA user_version = {number}; COMMIT"
        )
