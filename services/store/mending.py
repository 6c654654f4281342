"""The sealed files' part of a salvage."""

import sqlite3
from contextlib import suppress
from pathlib import Path

from services.store import journal, sealed
from services.store.database import DamagedStoreError, insert_rows
from services.store.sealed import Segment
from services.store.wanted import Wanted

# All that the twins and the sweeps can be waiting for.
_NEWEST_FILES = 40


def mend_files(db: sqlite3.Connection, folder: Path, *, newest_only: bool) -> list[str]:
    """Lists the files that the list has lost, and replaces damaged ones with what they still give.

    Returns the names of the damaged ones. A replacement lies aside until the daemon starts.
    """
    paths = [path for place in journal.PLACES for path in (folder / place).glob("*.parquet")]
    known = {segment.name for segment in sealed.listed(db)}
    strays = sorted({path.relative_to(folder).as_posix() for path in paths} - known)
    if not known and not strays:
        return []
    from services.store import parquet

    damaged, has_hours = [], db.execute("SELECT 1 FROM hours").fetchone()
    for name in strays:
        try:
            found = parquet.described(folder, name)
        except DamagedStoreError:
            damaged.append(name)
            continue
        summed = has_hours and found.tier > sealed.FRESH
        _list(db, found._replace(summarised=found.groups) if summed else found)
    for segment in sealed.listed(db)[-_NEWEST_FILES if newest_only else 0 :]:
        try:
            parquet.check(folder, segment)
        except DamagedStoreError:
            damaged.append(segment.name)
            db.execute("DELETE FROM segments WHERE name = ?", (segment.name,))
            _save_sound_groups(db, folder, segment)
    return damaged


def _list(db: sqlite3.Connection, segment: Segment) -> None:
    insert_rows(db, "INSERT INTO segments VALUES", [segment])


def _save_sound_groups(db: sqlite3.Connection, folder: Path, segment: Segment) -> None:
    from services.store import parquet

    for group in range(segment.groups):
        with suppress(DamagedStoreError):
            for rows in parquet.read(folder, segment, Wanted(), groups=range(group, group + 1)):
                new = parquet.write(folder, segment.shelf, sealed.FINAL, rows)._replace(
                    last_received_us=segment.last_received_us
                )
                summed = group < segment.summarised
                _list(db, new._replace(summarised=new.groups) if summed else new)
