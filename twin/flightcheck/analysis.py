"""From a flight to its verdict, its residual against the twin, and its suspects."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import BoolArray, RealArray
from twin.flightcheck import mls, suspects, vor
from twin.flightcheck.checks import Check, Part
from twin.flightcheck.legs import Leg, find_legs
from twin.flightcheck.prediction import in_space_deg, through_receiver_deg
from twin.flightcheck.suspects import Suspect
from twin.flightcheck.track import Flight, Track, locate, wild_fixes, wrapped_deg
from twin.station.mls import MlsStation
from twin.station.vor import VorStation

Flown = VorStation | MlsStation
"""The kinds of station that give an angle to check."""

_NEAREST_M = 30.0
_FARTHEST_M = 600_000.0


@dataclass(frozen=True)
class Analysis:
    """By row of `flight`. Errors are indicated less true. `searched_m` is None without a search."""

    flight: Flight
    track: Track
    true_deg: RealArray
    errors_deg: RealArray
    predicted_deg: RealArray
    legs: list[Leg]
    alignment_deg: float
    checks: list[Check]
    parts: list[Part]
    suspects: list[Suspect]
    searched_m: float | None
    method: str
    notes: list[str]

    @property
    def residuals_deg(self) -> RealArray:
        return self.errors_deg - self.predicted_deg


def out_of_coverage(station: Flown, flight: Flight) -> dict[str, BoolArray]:
    """The rows that are not judged, by reason."""
    track = locate(flight, station)
    return {
        "with a wild position": wild_fixes(track),
        f"over {_FARTHEST_M / 1000:g} km from the station": (track.distances_m > _FARTHEST_M)
        | (track.ups_m < -_FARTHEST_M),
        **(
            vor.outside(station, track)
            if isinstance(station, VorStation)
            else mls.outside(station, track)
        ),
        f"within {_NEAREST_M:g} m of the antenna": track.distances_m < _NEAREST_M,
    }


def true_angles_deg(station: Flown, track: Track) -> RealArray:
    if isinstance(station, VorStation):
        return vor.true_deg(station, track)
    return mls.true_deg(station, track)


def mean_direction_deg(angles_deg: RealArray) -> float:
    return float(np.angle(np.exp(1j * np.radians(angles_deg)).sum(), deg=True))


def analyse(station: Flown, flight: Flight) -> Analysis:
    """The flight has only rows inside the coverage, in rising time."""
    track = locate(flight, station)
    true_deg, legs = true_angles_deg(station, track), find_legs(track)
    middle_deg = mean_direction_deg(flight.observed_deg - true_deg)
    errors_deg = middle_deg + wrapped_deg(flight.observed_deg - true_deg - middle_deg)
    known_deg = in_space_deg(station, track)
    predicted_deg = through_receiver_deg(station, known_deg, track.times_s)
    found: list[Suspect] = []
    searched_m = None
    if isinstance(station, VorStation):
        alignment_deg, checks, parts, notes = vor.judge(station, track, errors_deg, legs)
        method = vor.method(station)
        if (rows := _orbit_to_search(station, track, legs)) is not None:
            # An instrument may log the bearing before its filter.
            residuals_deg = min(
                (errors_deg[rows] - np.nan_to_num(p[rows]) for p in (predicted_deg, known_deg)),
                key=np.std,
            )
            found = suspects.find_suspects(station, track[rows], residuals_deg, known_deg[rows])
            searched_m = suspects.reach_m(station, track[rows])
    else:
        alignment_deg, checks, parts, notes = mls.judge(station, track, errors_deg, legs)
        method = mls.method(station)
    if unknown := int(np.isnan(predicted_deg).sum()):
        notes.append(
            f"the twin finds no usable signal at {unknown:,} rows, so they lack a residual"
        )
    return Analysis(
        flight, track, true_deg, errors_deg, predicted_deg, legs, alignment_deg, checks, parts,
        found, searched_m, method, notes,
    )  # fmt: skip


def _orbit_to_search(station: VorStation, track: Track, legs: list[Leg]) -> slice | None:
    orbits = [
        leg
        for leg in legs
        if leg.kind == "orbit"
        and abs(leg.turn_deg) >= suspects.LEAST_ARC_DEG
        and leg.rows.stop - leg.rows.start >= suspects.LEAST_ROWS
        and suspects.reach_m(station, track[leg.rows]) > 2 * suspects.NEAREST_M
    ]
    return max(orbits, key=lambda leg: abs(leg.turn_deg)).rows if orbits else None
