"""The tables that a VOR's users bring: ground checks, flight paths and measured patterns."""

import re
from contextlib import suppress
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from services.config.tables import Row, read_rows
from services.errors import UserError
from twin.angles import wrap_180_deg
from twin.arrays import RealArray

_CHECK_COLUMNS = {
    "azimuth_deg": ["azimuth", "radial_deg", "radial", "true_deg", "nominal_deg", "checkpoint_deg"],
    "error_deg": ["error"],
    "bearing_deg": [
        "bearing",
        "indicated_deg",
        "indicated",
        "reading_deg",
        "reading",
        "measured_deg",
    ],
    "date": [],
}
_PATH_COLUMNS = ("time_s", "east_m", "north_m", "up_m")
_DATE_SPELLINGS = ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y")
_MAX_ERROR_DEG = 90.0


class GroundCheck(NamedTuple):
    name: str
    azimuths_deg: RealArray
    errors_deg: RealArray


def read_ground_checks(path: Path) -> tuple[list[GroundCheck], list[str]]:
    """One check for each date, oldest first, and a note for each row that has no reading."""
    rows = read_rows(path, _CHECK_COLUMNS, ["azimuth_deg"])
    column = next(
        (key for key in ("error_deg", "bearing_deg") if rows and key in rows[0].cells), None
    )
    if rows and column is None:
        raise UserError(f"{path}: it needs a column error_deg, or bearing_deg with what was read")
    by_date: dict[str, list[tuple[float, float]]] = {}
    notes = []
    # One date needs no ordering, so any spelling will do.
    dated = len({row.cells.get("date") for row in rows}) > 1
    for row in rows:
        assert column is not None
        if row.cells[column].lower() in ("", "-", "n/a", "na"):
            notes.append(f"{row.place}: it has no reading, and is left out")
            continue
        azimuth_deg, value_deg = row.number("azimuth_deg"), row.number(column)
        if max(abs(azimuth_deg), abs(value_deg)) > 360:
            raise UserError(f"{row.place}: angles are in degrees, from 0 to 360")
        error_deg = wrap_180_deg(value_deg - (azimuth_deg if column == "bearing_deg" else 0))
        if abs(error_deg) > _MAX_ERROR_DEG:
            raise UserError(
                f"{row.place}: an error of {error_deg:.0f}° cannot be; give "
                "bearings FROM the station, not TO"
            )
        by_date.setdefault(_date(row) if dated else row.cells.get("date", ""), []).append(
            (azimuth_deg, error_deg)
        )
    if not by_date:
        raise UserError(f"{path}: it has no readings")
    return [
        GroundCheck(day or path.name, *np.transpose(by_date[day])) for day in sorted(by_date)
    ], notes


def _date(row: Row) -> str:
    for spelling in _DATE_SPELLINGS:
        with suppress(ValueError):
            day = datetime.strptime(re.sub(r"[T ]\d+:.*", "", row.cells["date"]), spelling)  # noqa: DTZ007
            return day.date().isoformat()
    raise UserError(
        f"{row.place}: the date {row.cells['date']!r} is unclear; write it as 2026-03-01"
    )


def read_path(path: Path) -> tuple[RealArray, RealArray]:
    """Times, and a row of east, north and up for each."""
    rows = read_rows(path, dict.fromkeys(_PATH_COLUMNS, ()), _PATH_COLUMNS)
    if not rows:
        raise UserError(f"{path}: it has a header, but no positions")
    table = np.array([[row.number(column) for column in _PATH_COLUMNS] for row in rows])
    for row, (before_s, time_s) in zip(rows[1:], pairwise(table[:, 0]), strict=True):
        if time_s <= before_s:
            raise UserError(f"{row.place}: time_s must rise from row to row")
    for row, place_m in zip(rows, table[:, 1:], strict=True):
        if place_m[2] < 0 or np.abs(place_m).max() > 1e6:
            raise UserError(f"{row.place}: the place must be above ground, and within 1,000 km")
    return table[:, 0], table[:, 1:]
