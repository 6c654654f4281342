"""The readings that are not sealed yet: one row for each batch, and no index of its readings."""

import json
import sqlite3
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json

from twin.live.readings import READING_TYPES, Frames, Reading

FLIGHT = "flight"
"""The kind of a flight's points, which no twin takes."""

READINGS, SWEEPS, FLIGHTS, IMPORTED = "readings", "sweeps", "flights", "imported"
"""The shelves. Each has files of its own, as each is kept for its own time."""
PLACES = (READINGS, SWEEPS, FLIGHTS)
"""The folders of those files. Imported readings lie with the others."""

SEALED_CURSOR = "sealed"
"""The highest id that has left the journal, so that it is not given out again."""

Head = tuple[str, str, str, str, int, float | None, float | None, float | None]
"""The first eight fields of a `Record`."""


class Record(NamedTuple):
    """A stored reading. `fields` has the known keys of its message, as they were sent."""

    station: str
    monitor: str
    transmitter: str
    kind: str
    time_us: int
    observed_deg: float | None
    predicted_deg: float | None
    residual_deg: float | None
    id: int
    received_us: int
    fields: dict[str, Any]

    def reading(self) -> Reading:
        return READING_TYPES[self.kind].model_validate(self.fields)


def shelf_of(kind: str) -> str:
    return SWEEPS if kind == Frames.kind else FLIGHTS if kind == FLIGHT else READINGS


def packed(reading: Reading) -> bytes:
    """The reading's fields as JSON."""
    return reading.__pydantic_serializer__.to_json(reading, by_alias=True, exclude_unset=True)


def last_id(db: sqlite3.Connection) -> int:
    """Readings are numbered from 1 as they arrive. Imported ones have no number."""
    query = (
        "SELECT max(coalesce((SELECT max(id) FROM journal), 0), "
        f"coalesce((SELECT position FROM cursors WHERE name = '{SEALED_CURSOR}'), 0))"
    )
    return int(db.execute(query).fetchone()[0])


def append(
    db: sqlite3.Connection, heads: Sequence[Head], payloads: Sequence[bytes], now_us: int
) -> int:
    """Adds readings of one shelf, and returns the id of the last."""
    shelf, times_us = shelf_of(heads[0][3]), [head[4] for head in heads]
    batch = b"[%b,[%b]]" % (to_json(heads), b",".join(payloads))
    batch = zlib.compress(batch, 1) if shelf == SWEEPS else batch
    number = last_id(db) + len(heads)
    db.execute(
        "INSERT INTO journal VALUES (?, ?, ?, ?, ?, ?, ?)",
        (number, shelf, len(heads), min(times_us), max(times_us), now_us, batch),
    )
    return number


def unpacked(value: bytes | str) -> bytes | str:
    """Stored JSON, which may be compressed."""
    return value if isinstance(value, str) or value[:1] in b"[{" else zlib.decompress(value)


def decoded(batch: bytes | str) -> Any:
    """Any stored JSON. A batch is two lists: its heads and its messages."""
    try:
        return from_json(unpacked(batch))
    except ValueError as error:
        raise json.JSONDecodeError(str(error), "", 0) from None  # Which counts as damage.


def records(number: int, received_us: int, batch: bytes) -> list[Record]:
    """The readings of the row with that id."""
    heads, messages = decoded(batch)
    new = tuple.__new__  # Twice as fast as the class's own constructor.
    return [
        new(Record, (*head, each, received_us, fields))
        for each, head, fields in zip(
            range(number - len(heads) + 1, number + 1), heads, messages, strict=True
        )
    ]
