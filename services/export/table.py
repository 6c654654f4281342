"""Stored readings as CSV or JSON Lines, a row for each."""

import csv
import json
import sqlite3
from collections.abc import Iterable
from typing import Any, TextIO

from services.store import readings
from services.times import rfc3339

_KEYS = ("station", "monitor", "transmitter", "kind")
_COMPARISON = ("observed_deg", "predicted_deg", "residual_deg")
_COLUMNS = (
    "time", *_KEYS, *_COMPARISON, "valid", "bearing_deg", "angle_deg", "am30_percent",
    "subcarrier_percent", "subcarrier_ratio", "fm_index", "level_dbm", "beamwidth_deg", "ident",
    "state", "monitor_bypassed", "sweep", "first", "total", "commanded", "readback", "seq",
    "simulated",
)  # fmt: skip


def write_jsonl(rows: Iterable[sqlite3.Row], out: TextIO) -> None:
    for row in rows:
        out.write(json.dumps(_record(row)) + "\n")


def write_csv(rows: Iterable[sqlite3.Row], out: TextIO) -> None:
    writer = csv.writer(out)
    writer.writerow(_COLUMNS)
    for row in rows:
        record = _record(row)
        writer.writerow([_cell(record.get(column)) for column in _COLUMNS])


def _record(row: sqlite3.Row) -> dict[str, Any]:
    stored = {"time": rfc3339(row["time_us"] / 1e6)} | {k: row[k] for k in (*_KEYS, *_COMPARISON)}
    if row["residual_deg"] is not None:
        stored["valid"] = True
    return stored | {key: sent for key, sent in readings.payload(row).items() if key not in stored}


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    # A spreadsheet would run such text as a formula.
    if isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value[:1] in ("\t", "\r")
    ):
        return "'" + value
    return value
