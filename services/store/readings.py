"""Readings with their residuals."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from typing import Any

from services.times import microseconds
from twin.live.readings import READING_TYPES, Frames, Guidance, Reading
from twin.live.state import Comparison


def add(
    db: sqlite3.Connection,
    station: str,
    monitor: str,
    reading: Reading,
    comparison: Comparison | None,
    now_s: float,
) -> int | None:
    """The new row's id, or None if the reading was stored before."""
    payload = reading.model_dump_json(by_alias=True, exclude_unset=True).encode()
    added = db.execute(
        "INSERT OR IGNORE INTO readings VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (
            station,
            monitor,
            reading.transmitter,
            reading.kind,
            microseconds(reading.time_s),
            microseconds(now_s),
            comparison and comparison.observed_deg,
            comparison and comparison.predicted_deg,
            comparison and comparison.residual_deg,
            zlib.compress(payload, 1) if reading.kind == Frames.kind else payload,
        ),
    )
    return added.lastrowid if added.rowcount else None


def payload(row: sqlite3.Row) -> dict[str, Any]:
    """The known keys of the message, as it was sent."""
    text = zlib.decompress(row["payload"]) if row["kind"] == Frames.kind else row["payload"]
    fields: dict[str, Any] = json.loads(text)
    return fields


def reading(row: sqlite3.Row) -> Reading:
    return READING_TYPES[row["kind"]].model_validate(payload(row))


def last_id(db: sqlite3.Connection) -> int:
    return int(db.execute("SELECT coalesce(max(id), 0) FROM readings").fetchone()[0])


def after(db: sqlite3.Connection, position: int, count: int) -> list[sqlite3.Row]:
    query = "SELECT * FROM readings WHERE id > ? ORDER BY id LIMIT ?"
    return db.execute(query, (position, count)).fetchall()


def in_time_order(db: sqlite3.Connection, station: str | None) -> Iterator[sqlite3.Row]:
    where, values = ("WHERE station = ?", (station,)) if station else ("", ())
    # Sorting the ids alone keeps the payloads out of SQLite's sorter.
    for (row_id,) in db.execute(f"SELECT id FROM readings {where} ORDER BY time_us, id", values):
        yield db.execute("SELECT * FROM readings WHERE id = ?", (row_id,)).fetchone()


def has_station(db: sqlite3.Connection, station: str) -> bool:
    return bool(db.execute("SELECT 1 FROM readings WHERE station = ?", (station,)).fetchone())


def newest(
    db: sqlite3.Connection, station: str, monitor: str, kind: str, transmitter: str, count: int
) -> list[Guidance]:
    """The last `count` angle or bearing readings, oldest first."""
    rows = db.execute(
        "SELECT * FROM readings WHERE station = ? AND monitor = ? AND kind = ? AND transmitter = ? "
        "ORDER BY time_us DESC LIMIT ?",
        (station, monitor, kind, transmitter, count),
    ).fetchall()
    return [found for row in reversed(rows) if isinstance(found := reading(row), Guidance)]


def residual_history(
    db: sqlite3.Connection, station: str, monitor: str, kind: str, from_s: float, step_s: float
) -> list[dict[str, float | None]]:
    """The mean and the extremes of the residual in each step, so that no spike is averaged away."""
    rows = db.execute(
        "SELECT avg(time_us) / 1e6 AS time_s, avg(residual_deg) AS residual_deg, "
        "min(residual_deg) AS min_deg, max(residual_deg) AS max_deg FROM readings "
        "WHERE station = ? AND monitor = ? AND kind = ? AND time_us >= ? "
        "GROUP BY time_us / ? ORDER BY 1",
        (station, monitor, kind, microseconds(from_s), microseconds(step_s)),
    )
    return [dict(row) for row in rows]
