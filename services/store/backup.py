"""Copies of the store: taken while the daemon runs, and put back while it does not.

A backup is the store's SQLite file, with the sealed files in a table of its own.
"""

import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from services.config.model import Retention
from services.errors import UserError
from services.store import journal, readings, sealed, sealing
from services.store.database import (
    FILE_NAME,
    FORMAT_VERSION,
    SEALED,
    DamagedStoreError,
    format_version,
    has_table,
    locked,
    make_folders,
    migrate,
    open_for_reading,
    sync,
    transaction,
)
from services.values import microseconds

_PART_BYTES = 2**22
_FILES = "CREATE TABLE files (id INTEGER PRIMARY KEY, name TEXT NOT NULL, part BLOB NOT NULL)"


def back_up(data_dir: Path, target: Path) -> int:
    """The store as it was at one moment. Returns how many readings it holds."""
    if target.exists():
        raise UserError(f"{target}: it exists already; remove it, or choose another name")
    with written_whole(target) as draft, sealed.in_use(data_dir / SEALED):
        with open_for_reading(data_dir) as db:
            version = format_version(db, data_dir / FILE_NAME)
            try:
                db.execute("VACUUM INTO ?", (str(draft),))
            except sqlite3.OperationalError as error:
                raise UserError(f"{target}: cannot be written: {error}") from None
        try:
            _check(draft, target)
        except UserError:
            # SQLite copies the rows of an index unread, so some damage shows only in the copy.
            raise DamagedStoreError(data_dir / FILE_NAME, "its copy fails the check") from None
        if version < FORMAT_VERSION:  # It stays one that the earlier navtwin can restore.
            with open_for_reading(draft.parent) as copy:
                return readings.count(copy)
        with _scratch(draft) as copy:
            return _pack(copy, data_dir / SEALED)


def restore(source: Path, data_dir: Path, *, replace: bool) -> tuple[int, Path | None]:
    """Returns how many readings came back, and the folder to which the old store was moved."""
    _check(source, source)
    store, aside = data_dir / FILE_NAME, None
    try:
        with locked(data_dir), written_whole(store) as draft:
            if store.exists() and not replace:
                raise UserError(f"{store}: there is a store already; --force moves it aside")
            shutil.copyfile(source, draft)
            with _scratch(draft) as copy:
                count = _unpack(copy, source)
            if any(data_dir.glob(f"{FILE_NAME}*")) or (data_dir / SEALED).exists():
                set_aside(data_dir, aside := data_dir / f"replaced-{time.time():.3f}")
                if (data_dir / SEALED).exists():
                    (data_dir / SEALED).rename(aside / SEALED)
            draft.with_name(SEALED).rename(data_dir / SEALED)
    except OSError as error:
        raise UserError(f"{data_dir}: cannot be written: {error.strerror}") from None
    return count, aside


def set_aside(data_dir: Path, aside: Path) -> None:
    """Moves the SQLite file to a new folder, with the log that would be played into the next."""
    aside.mkdir()
    for file in sorted(data_dir.glob(f"{FILE_NAME}*")):
        file.rename(aside / file.name)


@contextmanager
def _scratch(draft: Path) -> Iterator[sqlite3.Connection]:
    """A draft in the present format. It needs no log, as it is thrown away after a failure."""
    make_folders(draft.with_name(SEALED))
    with closing(sqlite3.connect(draft, isolation_level=None)) as db:
        db.executescript("PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF")
        migrate(db, format_version(db, draft))
        db.row_factory = sqlite3.Row
        yield db


def _pack(copy: sqlite3.Connection, live: Path) -> int:
    from services.store import parquet

    folder, retention = sealed.folder_of(copy), Retention()
    for segment in sealed.listed(copy, f"tier = {sealed.FRESH}"):  # These are merged.
        with sealed.open_file(live, segment.name) as file, (folder / segment.name).open("wb") as to:
            shutil.copyfileobj(file, to)
    sealing.pack(copy, retention, microseconds(time.time()))
    copy.execute("VACUUM")
    with transaction(copy):
        copy.execute(_FILES)
        for segment in sealed.listed(copy):
            home = folder if (folder / segment.name).exists() else live
            parquet.check(home, segment)
            with sealed.open_file(home, segment.name) as file:
                while part := file.read(_PART_BYTES):
                    copy.execute("INSERT INTO files VALUES (NULL, ?, ?)", (segment.name, part))
    return readings.count(copy)


def _unpack(copy: sqlite3.Connection, source: Path) -> int:
    folder, segments = sealed.folder_of(copy), sealed.listed(copy)
    names = {segment.name for segment in segments}

    def refuse_unless(sound: bool, name: str) -> None:
        if not sound:
            raise UserError(f"{source}: this is no sound navtwin store: it names {name!r:.80}")

    for name in names:
        refuse_unless(sealed.is_a_name(name), name)
    if has_table(copy, "files"):
        for name, part in copy.execute("SELECT name, part FROM files ORDER BY id"):
            refuse_unless(name in names, name)
            with (folder / name).open("ab") as file:
                file.write(part)
        copy.executescript("PRAGMA secure_delete = OFF; DROP TABLE files; VACUUM")
    elif segments:
        raise UserError(
            f"{source}: this is a store's own file, without its sealed readings. "
            "Copy the whole data folder, or make a backup with navtwin backup"
        )
    for segment in segments:
        from services.store import parquet

        try:
            parquet.check(folder, segment)
        except DamagedStoreError:
            words = f"this is no sound navtwin store: {segment.name} in it cannot be read"
            raise UserError(f"{source}: {words}") from None
        sync(folder / segment.name)
    for place in journal.PLACES:
        sync(folder / place)
    return readings.count(copy)


@contextmanager
def written_whole(target: Path) -> Iterator[Path]:
    """A draft that takes the target's name only once it is complete and on the disk."""
    try:
        with TemporaryDirectory(prefix=".navtwin-", dir=target.parent) as folder:
            yield (draft := Path(folder) / FILE_NAME)
            sync(draft)
            draft.rename(target)
            sync(target.parent)
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", error)
        raise UserError(f"{target}: cannot be written: {cause}") from None


def _check(file: Path, name: Path) -> None:
    if not file.is_file():
        raise UserError(f"{name}: there is no such file")
    if (log := file.with_name(f"{file.name}-wal")).is_file() and log.stat().st_size:
        raise UserError(f"{name}: part of it is still in {log.name}; use navtwin backup to copy it")
    try:
        uri = file.absolute().as_uri() + "?immutable=1"
        with closing(sqlite3.connect(uri, uri=True)) as db:
            if not format_version(db, name):
                raise sqlite3.DatabaseError("it is empty")
            if (verdict := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(verdict)
    except sqlite3.Error as error:
        raise UserError(f"{name}: this is no sound navtwin store: {error}") from None
