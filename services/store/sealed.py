"""The list of sealed files, and the folder in which they lie.

The list decides what the store holds. A file waits in a hidden folder until it is listed, and
goes back there before it leaves the list. So a kill at any moment loses nothing, and someone who
opens the folder with another program never meets a reading twice.
"""

import fcntl
import os
import re
import sqlite3
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO, NamedTuple

from services.store.database import ASIDE, SEALED, DamagedStoreError, insert_rows, transaction
from services.store.journal import IMPORTED, PLACES, READINGS

FRESH, HOURLY, FINAL = range(3)
"""The tiers. Files of the first two are merged into the next."""


class Segment(NamedTuple):
    """One file. Of its row `groups`, the first `summarised` are in the hourly summaries."""

    name: str
    shelf: str
    tier: int
    readings: int
    first_id: int
    last_id: int
    first_us: int
    last_us: int
    first_received_us: int
    last_received_us: int
    bytes: int
    groups: int
    summarised: int


def folder_of(db: sqlite3.Connection) -> Path:
    return Path(db.execute("PRAGMA database_list").fetchone()[2]).parent / SEALED


def new_name(shelf: str, first_us: int) -> str:
    start = datetime.fromtimestamp(first_us // 10**6, UTC)
    place = READINGS if shelf == IMPORTED else shelf
    return f"{place}/{start:%Y-%m-%dT%H%M}-{uuid.uuid4().hex[:12]}.parquet"


def is_a_name(name: str) -> bool:
    """Whether it is of a file in one of our folders."""
    return bool(re.fullmatch(rf"({'|'.join(PLACES)})/[^/\0]+\.parquet", name))


def aside(folder: Path, name: str) -> Path:
    return folder / ASIDE / name.replace("/", "_")


def open_file(folder: Path, name: str) -> BinaryIO:
    """Wherever it lies: it may move in either direction while we look."""
    for path in (folder / name, aside(folder, name), folder / name):
        with suppress(FileNotFoundError):
            return path.open("rb")
    raise DamagedStoreError(folder / name, "this file is missing")


def listed(
    db: sqlite3.Connection, where: str = "true", values: Sequence[object] = (), most: int = -1
) -> list[Segment]:
    """In the order of arrival."""
    query = f"SELECT * FROM segments WHERE {where} ORDER BY +last_id, +last_received_us LIMIT ?"
    return [Segment(*row) for row in db.execute(query, (*values, most))]


def size_bytes(db: sqlite3.Connection) -> int:
    return int(db.execute("SELECT total(bytes) FROM segments").fetchone()[0])


@contextmanager
def replacing(
    db: sqlite3.Connection, folder: Path, old: Sequence[Segment], new: Sequence[Segment]
) -> Iterator[None]:
    """A transaction that takes files off the list, and puts on it others that lie aside."""
    try:
        for segment in new:  # It would be lost for good if it had been tidied away meanwhile.
            open_file(folder, segment.name).close()
        for segment in old:
            _move(folder / segment.name, aside(folder, segment.name))
        with transaction(db):
            db.executemany("DELETE FROM segments WHERE name = ?", [(s.name,) for s in old])
            insert_rows(db, "INSERT INTO segments VALUES", new)
            yield
    finally:
        _show_listed(db, folder, (segment.name for segment in (*old, *new)))


@contextmanager
def in_use(folder: Path) -> Iterator[None]:
    """Keeps the files that lie aside from being deleted."""
    with lock(folder, fcntl.LOCK_SH):
        yield


@contextmanager
def unused(folder: Path) -> Iterator[bool]:
    """Gives True, and keeps readers out, if nobody reads."""
    with lock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB) as held:
        yield held


@contextmanager
def lock(folder: Path, how: int) -> Iterator[bool]:
    try:
        opened = os.open(folder, os.O_RDONLY)
    except FileNotFoundError:  # An earlier format, which is only being read.
        yield False
        return
    try:
        try:
            fcntl.flock(opened, how)
        except BlockingIOError:
            held = False
        else:
            held = True
        yield held
    finally:
        os.close(opened)


def tidy(db: sqlite3.Connection, folder: Path) -> None:
    """Finishes what a kill left half done, and deletes the files that have left the list."""
    if not any((folder / ASIDE).iterdir()):
        return
    with unused(folder) as alone:
        names = [path.name.replace("_", "/", 1) for path in (folder / ASIDE).iterdir()]
        _show_listed(db, folder, names)
        for name in names if alone else ():
            aside(folder, name).unlink(missing_ok=True)


def _show_listed(db: sqlite3.Connection, folder: Path, names: Iterable[str]) -> None:
    for name in names:
        if db.execute("SELECT 1 FROM segments WHERE name = ?", (name,)).fetchone():
            _move(aside(folder, name), folder / name)


def _move(source: Path, target: Path) -> None:
    """The daemon and an import may both try."""
    if source.exists():
        target.parent.mkdir(exist_ok=True)
        with suppress(FileNotFoundError):
            source.rename(target)
