"""From a log as it was saved to its analysis, or to the reason that there is none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Literal

import numpy as np

from services.config.flight_logs import FlightLog
from services.errors import UserError
from services.flights.rows import Rows
from services.readers.flights.choose import read_log
from services.readers.flights.log import Log, Source
from twin.arrays import IntArray
from twin.flightcheck.analysis import (
    Analysis,
    Flown,
    analyse,
    mean_direction_deg,
    out_of_coverage,
    true_angles_deg,
)
from twin.flightcheck.track import locate
from twin.station.kinds import Station
from twin.station.mls import MlsStation
from twin.station.vor import VorStation

Verdict = Literal["pass", "fail", "no_data"]

_LEAST_ROWS = 5
_REVERSED_DEG = 150.0


@dataclass(frozen=True)
class Replay:
    """`remarks` are indices into `texts`, by row of the analysis."""

    station: Flown
    file: str
    layout: str
    simulated: bool
    rows: int
    left_out: dict[str, int]
    notes: list[str]
    doubts: list[str]
    remarks: IntArray
    texts: list[str]
    analysis: Analysis | None

    @property
    def verdict(self) -> Verdict:
        if self.analysis is None:
            return "no_data"
        return "fail" if any(check.failed for check in self.analysis.checks) else "pass"


def flown_station(station: Station) -> Flown:
    """The station, if a flight can be set against it."""
    if not isinstance(station, VorStation | MlsStation):
        raise UserError(f"{station.id} is a {station.kind}, which gives no angle to check")
    needed = ["latitude_deg", "longitude_deg"]
    if isinstance(station, MlsStation):
        needed += ["elevation_m", "boresight_deg"] if station.scans_azimuth else ["elevation_m"]
    if missing := [key for key in needed if getattr(station, key) is None]:
        raise UserError(
            f"stations[{station.id}]: a flight check needs its position; give {', '.join(missing)}"
        )
    return station


def replay_log(source: Source, station: Flown, layouts: Sequence[FlightLog]) -> Replay:
    log = read_log(source, station, layouts)
    rows, is_vor = Rows(log), isinstance(station, VorStation)
    what, angles_deg = "bearing" if is_vor else "angle", rows.flight.observed_deg
    rows.drop(
        {
            f"without a readable {what}": np.isnan(angles_deg),
            f"with an impossible {what}": (angles_deg < -360) | (angles_deg > 720),
        }
    )
    notes = log.notes + rows.notes + _assumptions(station)
    if len(rows.flight):
        rows.drop(out_of_coverage(station, rows.flight))
    analysis = None
    if len(rows.flight) >= _LEAST_ROWS:
        if is_vor:
            notes += _face_from_the_station(source, station, log, rows)
        analysis = analyse(station, rows.flight)
        unfiltered = all(np.isnan(part.levels_deg).all() for part in analysis.parts)
        if unfiltered and not any(check.failed for check in analysis.checks):
            analysis = None
    if analysis is None:
        rows.drop({"in stretches too short to judge": np.ones(len(rows.flight), bool)})
    remarks = log.remarks[rows.indices] if len(log.remarks) else np.zeros(len(rows.indices))
    return Replay(
        station,
        PurePath(source.name).name,
        log.layout,
        log.simulated,
        len(log.flight),
        dict(rows.left_out.most_common()),
        notes + analysis.notes if analysis else [],
        log.doubts if analysis else [],
        remarks.astype(int),
        log.texts,
        analysis,
    )


def _assumptions(station: Flown) -> list[str]:
    if isinstance(station, MlsStation):
        assumed = station.scans_azimuth and not station.datum_distance_m
        return ["without datum_distance_m, the limits assume 3,000 m"] if assumed else []
    return [
        f"the station has no {key}, so it is taken as 0"
        for key in ("elevation_m", "declination_deg")
        if key not in station.model_fields_set
    ]


def _face_from_the_station(source: Source, station: Flown, log: Log, rows: Rows) -> list[str]:
    """A station can be 180° out too, so bearings are never turned round on a guess."""
    sense = source.options.sense or log.sense
    radials_deg = (rows.flight.observed_deg + (180 if sense == "to" else 0)) % 360
    rows.flight = replace(rows.flight, observed_deg=radials_deg)
    true_deg = true_angles_deg(station, locate(rows.flight, station))
    errors_rad = np.radians(radials_deg - true_deg)
    if abs(mean_direction_deg(radials_deg - true_deg)) < _REVERSED_DEG:
        return []
    if np.cos(errors_rad).mean() > -0.5:  # Noise, which points nowhere.
        return []
    if sense is None:
        raise UserError(
            f"{source.name}: its bearings are about 180° from the radials flown, so it is "
            "ambiguous whether they are TO or FROM; give --sense to if they are to the station, "
            "or --sense from if the station itself is reversed"
        )
    return [f"read as {sense.upper()}, the bearings are reversed; --sense reads them the other way"]
