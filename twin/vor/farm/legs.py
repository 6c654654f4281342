"""The orbits and radials on which a farm is judged."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from twin.arrays import BoolArray, RealArray
from twin.vor.farm.echoes import Farm, Ripples
from twin.vor.land import Land
from twin.vor.obstacles.radiators import Near
from twin.vor.terrain.hills import Advance, Outlook, Reception

NAUTICAL_MILE_M = 1852.0
CLEARANCE_M = 150.0
"""An aircraft lower over the ground than this is not judged."""

AZIMUTHS_DEG = np.arange(360.0)

_DISTANCES_M = (10 * NAUTICAL_MILE_M, 25 * NAUTICAL_MILE_M)
_HEIGHTS_M = (600.0, 1200.0)
_RADIAL_STEP_M, _RADIAL_START_M, _RADIAL_SIGHT = 400.0, 2000.0, 0.2
_SHOWN, _SHOWN_APART_DEG = 8, 5
_ESTIMATE_SPAN_DEG = 10


@dataclass(frozen=True)
class Course:
    """Level flight at `altitude_m` above sea level, through these true azimuths and distances.

    A fan is the radial at every whole degree, one after another.
    """

    kind: Literal["orbit", "radial", "fan"]
    azimuths_deg: RealArray
    distances_m: RealArray
    altitude_m: float

    def points_m(self, land: Land) -> RealArray:
        return land.points_m(np.radians(self.azimuths_deg), self.distances_m, self.altitude_m)


@dataclass(frozen=True)
class Leg:
    """A course as flown past a farm. It is `judged` where it is clear of shadow and the ground.

    A fan goes on past the terrain's end, where its ripples are only `estimated`.
    """

    course: Course
    ripples: Ripples
    judged: BoolArray
    estimated: BoolArray

    @cached_property
    def judged_sigma_deg(self) -> RealArray:
        """By place, with 0 where the leg is not judged."""
        return np.where(self.judged, self.ripples.sigma_deg, 0)

    @cached_property
    def estimated_sigma_deg(self) -> RealArray:
        return np.where(self.estimated, self.ripples.sigma_deg, 0)


def orbits(ground_m: float, distance_m: float | None, altitude_m: float | None) -> list[Course]:
    """Low ones, since a farm's error is largest there. A distance or an altitude makes it one."""
    pairs = [(d_m, round(ground_m + h_m, -1)) for d_m in _DISTANCES_M for h_m in _HEIGHTS_M]
    if distance_m is not None or altitude_m is not None:
        pairs = [
            (distance_m or _DISTANCES_M[-1], pairs[0][1] if altitude_m is None else altitude_m)
        ]
    return [Course("orbit", AZIMUTHS_DEG, np.full(360, d_m), a_m) for d_m, a_m in pairs]


def reach_m(courses: Sequence[Course]) -> float:
    """How far the radials go with these orbits."""
    return max(_DISTANCES_M[-1], *(float(course.distances_m[0]) for course in courses))


def fans(circles: Sequence[Course], ground_m: float) -> list[Course]:
    """At the altitude of each orbit, from an elevation of 11° out to 25 NM or the widest orbit.

    No radial can be spared: a hill may weaken the direct field on one alone, and so multiply its
    error.
    """
    end_m, courses = reach_m(circles), []
    for altitude_m in sorted({course.altitude_m for course in circles}):
        start_m = max(_RADIAL_START_M, abs(altitude_m - ground_m) / _RADIAL_SIGHT)
        if count := len(distances_m := np.arange(end_m, start_m, -_RADIAL_STEP_M)[::-1]):
            places = AZIMUTHS_DEG.repeat(count), np.tile(distances_m, 360)
            courses.append(Course("fan", *places, altitude_m))
    return courses


def fly(farm: Farm, course: Course, outlook: Outlook | None, advance: Advance) -> Leg:
    """`outlook` is the direct field on the course, if there is terrain."""
    points_m = course.points_m(farm.land)
    if course.kind == "orbit":
        ripples = farm.ripples(Near(points_m), outlook and outlook.known, advance)
    else:
        steady = outlook and _averaged(outlook)
        ripples = farm.ripples(Near(points_m), steady, advance, course.altitude_m)
    clearances_m = course.altitude_m - farm.land.grounds_m(*points_m.T[:2])
    usable = ~np.isnan(ripples.envelopes_deg[0])
    beyond = outlook.beyond if outlook else np.zeros_like(usable)
    ripples = replace(ripples, missing=ripples.missing | beyond)
    judged = usable & ~beyond & (clearances_m >= CLEARANCE_M)
    return Leg(course, ripples, judged, usable & beyond & ~(clearances_m < CLEARANCE_M))


def _averaged(outlook: Outlook) -> Reception:
    """Along each radial of a fan, the power at each place is the mean with its two neighbours.

    Reflections off the hills make fades of a second or so, whose places cannot be predicted. One
    sample that fell into one would decide the verdict by chance.
    """
    sizes = np.abs(outlook.fields).reshape(360, -1)
    padded = np.pad(sizes, ((0, 0), (1, 1)), "edge")
    near = np.array([padded[:, :-2], sizes, padded[:, 2:]])
    powers = np.square(np.where(np.isnan(near), sizes, near)).mean(axis=0)
    # A null at the terrain's end moves on with the distance, so an estimate is kept out of it.
    turns = range(-_ESTIMATE_SPAN_DEG, _ESTIMATE_SPAN_DEG + 1)
    around = np.mean([np.roll(np.nan_to_num(powers), turn, axis=0) for turn in turns], axis=0)
    powers = np.where(outlook.beyond.reshape(360, -1), np.maximum(powers, around / 2), powers)
    return Reception(np.sqrt(powers).ravel() + 0j, outlook.shadowed)


def worst_radials(flown: Sequence[Leg]) -> list[Leg]:
    """The few worst radials of these fans, worst first. Of close neighbours, only the worst."""
    peaks_deg = np.array([fan.judged_sigma_deg.reshape(360, -1).max(axis=1) for fan in flown])
    found: list[Leg] = []
    while len(found) < _SHOWN and peaks_deg.any():
        which, azimuth = divmod(int(peaks_deg.argmax()), 360)
        found.append(_radial(flown[which], azimuth))
        peaks_deg[which, np.abs((AZIMUTHS_DEG - azimuth + 180) % 360 - 180) < _SHOWN_APART_DEG] = 0
    return found


def _radial(fan: Leg, azimuth: int) -> Leg:
    course, count = fan.course, len(fan.judged) // 360
    own = slice(azimuth * count, (azimuth + 1) * count)
    radial = Course("radial", course.azimuths_deg[own], course.distances_m[own], course.altitude_m)
    missing = fan.ripples.missing[own]
    ripples = Ripples(np.where(missing, np.nan, fan.ripples.envelopes_deg[:, own]), missing)
    return Leg(radial, ripples, fan.judged[own], np.zeros_like(missing))
