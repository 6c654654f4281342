"""Copies of the store: taken while the daemon runs, and put back while it does not."""

import os
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from services.errors import UserError
from services.store.database import FILE_NAME, format_version, locked, open_for_reading


def back_up(data_dir: Path, target: Path) -> int:
    """The store as it was at one moment. Returns how many readings it holds."""
    if target.exists():
        raise UserError(f"{target}: it exists already; remove it, or choose another name")
    with open_for_reading(data_dir) as db, _written_whole(target) as draft:
        db.execute("VACUUM INTO ?", (str(draft),))
        return _checked(draft, target)


def restore(source: Path, data_dir: Path, *, replace: bool) -> tuple[int, Path | None]:
    """Returns how many readings came back, and the folder to which the old store was moved."""
    count, store, aside = _checked(source, source), data_dir / FILE_NAME, None
    try:
        with locked(data_dir), _written_whole(store) as draft:
            if store.exists() and not replace:
                raise UserError(f"{store}: there is a store already; --force moves it aside")
            shutil.copyfile(source, draft)
            # An old write-ahead log would be played into the restored file.
            if old := sorted(data_dir.glob(f"{FILE_NAME}*")):
                aside = data_dir / f"replaced-{time.time():.3f}"
                aside.mkdir()
                for file in old:
                    file.rename(aside / file.name)
    except OSError as error:
        raise UserError(f"{data_dir}: cannot be written: {error.strerror}") from None
    return count, aside


@contextmanager
def _written_whole(target: Path) -> Iterator[Path]:
    """A draft that takes the target's name only once it is complete and on the disk."""
    try:
        with TemporaryDirectory(prefix=".navtwin-", dir=target.parent) as folder:
            yield (draft := Path(folder) / FILE_NAME)
            with draft.open("rb") as file:
                os.fsync(file.fileno())
            draft.rename(target)
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", error)
        raise UserError(f"{target}: cannot be written: {cause}") from None


def _checked(file: Path, name: Path) -> int:
    if not file.is_file():
        raise UserError(f"{name}: there is no such file")
    if (log := file.with_name(f"{file.name}-wal")).is_file() and log.stat().st_size:
        raise UserError(f"{name}: part of it is still in {log.name}; use navtwin backup to copy it")
    try:
        uri = file.absolute().as_uri() + "?immutable=1"
        with closing(sqlite3.connect(uri, uri=True)) as db:
            format_version(db, name)
            if (verdict := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(verdict)
            return int(db.execute("SELECT count(*) FROM readings").fetchone()[0])
    except sqlite3.Error as error:
        raise UserError(f"{name}: this is no sound navtwin store: {error}") from None
