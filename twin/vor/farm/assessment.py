"""Whether proposed turbines keep a VOR within its budget, and what to leave out if they do not.

The verdict is on 2σ of the towers' ripple, which 95 % of it stays within. It is taken before the
receiver's filter, since on some track an echo's phase stands still and the filter passes all of it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from twin.arrays import BoolArray, RealArray
from twin.station.obstacles import Turbine, obstacle_name
from twin.station.vor import VorStation
from twin.vor.farm import doubts, legs
from twin.vor.farm.echoes import Farm, sigma_deg
from twin.vor.farm.legs import Course, Leg
from twin.vor.farm.removal import fewest
from twin.vor.land import Land
from twin.vor.obstacles.layout import SiteError, lay_out
from twin.vor.terrain.coverage import Columns, Coverage
from twin.vor.terrain.hills import Advance, FieldStore, Hills, Outlook

SAME_TURBINE_M = 25.0
"""A listed turbine this near one of the station's own takes its place."""

_ROTORS = 3


@dataclass(frozen=True)
class Terms:
    """Without a distance and an altitude, the default orbits are flown."""

    budget_deg: float
    distance_m: float | None = None
    altitude_m: float | None = None
    power_w: float = 100.0
    height_doubt_m: float = 3.0
    position_doubt_m: float = 30.0
    exact_doubt: bool = False

    @property
    def shifts_m(self) -> dict[str, doubts.Shift]:
        return doubts.shifts_m(self.height_doubt_m, self.position_doubt_m)


@dataclass(frozen=True)
class Worst:
    """The judged place with the largest σ."""

    leg: Leg
    index: int

    @property
    def envelopes_deg(self) -> RealArray:
        return self.leg.ripples.envelopes_deg[:, self.index]

    @property
    def two_sigma_deg(self) -> float:
        return 2 * float(sigma_deg(self.envelopes_deg))


@dataclass(frozen=True)
class Removal:
    """`proven` says that no fewer turbines would do."""

    removed: BoolArray
    proven: bool


@dataclass(frozen=True)
class Assessment:
    """The farm has the `standing` turbines of the station first, and then the proposed ones.

    `fans` has every radial, at the altitude of each orbit.
    """

    farm: Farm
    terms: Terms
    standing: int
    orbits: list[Leg]
    fans: list[Leg]
    coverage: list[Coverage]
    exact_doubts_deg: dict[str, float] | None = None

    @cached_property
    def radials(self) -> list[Leg]:
        """The worst few, worst first."""
        return legs.worst_radials(self.fans)

    @cached_property
    def worst(self) -> Worst | None:
        places = [
            Worst(leg, int(np.where(leg.judged, leg.judged_sigma_deg, -1).argmax()))
            for leg in self.orbits + self.radials
            if leg.judged.any()
        ]
        return max(places, key=lambda place: place.two_sigma_deg, default=None)

    @property
    def missing(self) -> BoolArray:
        """By azimuth: the path to some orbit lacks terrain."""
        return np.asarray(np.any([leg.ripples.missing for leg in self.orbits], axis=0))

    @property
    def unjudged(self) -> BoolArray:
        """By azimuth: no orbit is judged there."""
        return np.asarray(~np.any([leg.judged for leg in self.orbits], axis=0))

    @property
    def affected(self) -> BoolArray:
        """By azimuth: some orbit or radial is over the budget there."""
        return self._over_budget(lambda leg: leg.judged_sigma_deg)

    @property
    def suspect(self) -> BoolArray:
        """By azimuth: the budget is kept as far as the terrain reaches, but not by the estimate."""
        return self._over_budget(lambda leg: leg.estimated_sigma_deg) & ~self.affected

    def _over_budget(self, sigmas_deg: Callable[[Leg], RealArray]) -> BoolArray:
        over = np.zeros(360, bool)
        for leg in self.orbits + self.fans:
            places = 2 * sigmas_deg(leg) > self.terms.budget_deg
            over[leg.course.azimuths_deg[places].astype(int)] = True
        return over

    @property
    def verdict(self) -> Literal["pass", "fail", "no_data"]:
        if self.affected.any():
            return "fail"
        return "no_data" if (self.missing | self.unjudged | self.suspect).any() else "pass"

    @cached_property
    def removal(self) -> Removal | None:
        """None if the standing turbines alone are over the budget."""
        budget_deg, removed = self.terms.budget_deg, np.zeros(len(self.farm.turbines), bool)
        if not self.affected.any():
            return Removal(removed, True)
        # Where it can be done, the farm is also brought within the budget past the terrain's end.
        for estimates in (True, False):
            over = [
                leg.ripples.envelopes_deg[
                    :, 2 * (leg.judged_sigma_deg + estimates * leg.estimated_sigma_deg) > budget_deg
                ]
                for leg in self.orbits + self.fans
            ]
            variances = np.square(np.hstack(over)) / 2
            excesses = variances.sum(axis=0, dtype=float) - (budget_deg / 2) ** 2
            if (found := fewest(variances[self.standing :], excesses)) is not None:
                removed[self.standing :], proven = found
                return Removal(removed, proven)
        return None

    @cached_property
    def peaks_deg(self) -> RealArray:
        """Each turbine's largest ripple."""
        peaks_deg = [
            leg.ripples.envelopes_deg.max(axis=1, where=leg.judged, initial=0)
            for leg in self.orbits + self.fans
        ]
        return np.asarray(np.max(peaks_deg, axis=0))

    def two_sigma_deg(self, kept: BoolArray) -> float:
        """The largest, if only these turbines stood."""
        return 2 * max(
            float(sigma_deg(leg.ripples.envelopes_deg[kept]).max(where=leg.judged, initial=0))
            for leg in self.orbits + self.fans
        )

    @cached_property
    def rotor_margin_deg(self) -> float | None:
        """What one parked rotor can add at the worst place. All share a yaw, so few are mirrors."""
        if (worst := self.worst) is None:
            return None
        place_m = worst.leg.course.points_m(self.farm.land)[worst.index]
        order = np.argsort(-worst.envelopes_deg).tolist()
        rotors = [n for n in order if self.farm.turbines[n].rotor_diameter_m][:_ROTORS]
        margins_deg = (worst.envelopes_deg[n] * self.farm.rotor_ratio(n, place_m) for n in rotors)
        return float(max(margins_deg, default=0))

    @cached_property
    def doubts_deg(self) -> dict[str, float]:
        """The largest 2σ with the site higher, lower or elsewhere on its terrain."""
        if self.exact_doubts_deg is not None:
            return self.exact_doubts_deg
        if self.farm.land.hills is None or (worst := self.worst) is None or not worst.two_sigma_deg:
            return {}
        ratios = doubts.rough_ratios(self.farm, worst.leg, worst.index, self.terms.shifts_m)
        return {words: worst.two_sigma_deg * ratio for words, ratio in ratios.items()}


def assess(
    station: VorStation,
    proposed: Sequence[Turbine],
    terms: Terms,
    store: FieldStore | None = None,
    advance: Advance = lambda _: None,
) -> Assessment:
    """`store` may keep the direct field, which is most of the work and is the same for any farm."""
    standing = _left_standing(station, proposed)
    lay_out(station.with_obstacles([*standing, *proposed]))
    land = Land(station, Hills(station, store) if station.terrain else None)
    orbits = legs.orbits(land.ground_m, terms.distance_m, terms.altitude_m)
    if land.hills:
        land.hills.relief.load(legs.reach_m(orbits))
    shifts_m = terms.shifts_m if terms.exact_doubt and land.hills else {}
    whole, *parts = (_part(advance, n, n + 1, len(shifts_m) + 1) for n in range(len(shifts_m) + 1))
    farm = Farm(land, [*standing, *proposed], _part(whole, 0, 0.05))
    courses = orbits + legs.fans(orbits, land.ground_m)
    found = _flown(farm, terms, len(standing), courses, _part(whole, 0.05, 1))
    if not (shifts_m and found.worst):
        return found
    doubts_deg = {}
    for (words, shift_m), part in zip(shifts_m.items(), parts, strict=True):
        moved = doubts.moved_farm(land, farm.turbines, shift_m)
        worst = moved and _flown(moved, terms, len(standing), courses, part).worst
        doubts_deg[words] = worst.two_sigma_deg if worst else math.nan
    return replace(found, exact_doubts_deg=doubts_deg)


def _flown(
    farm: Farm, terms: Terms, standing: int, courses: Sequence[Course], advance: Advance
) -> Assessment:
    outlooks, coverage = _direct_field(farm.land, courses, terms.power_w, _part(advance, 0, 0.85))
    rest = _part(advance, 0.85, 1)
    flown = [
        legs.fly(farm, course, outlooks[n], _part(rest, n, n + 1, len(courses)))
        for n, course in enumerate(courses)
    ]
    orbits, fans = ([leg for leg in flown if leg.course.kind == kind] for kind in ("orbit", "fan"))
    return Assessment(farm, terms, standing, orbits, fans, coverage)


def _left_standing(station: VorStation, proposed: Sequence[Turbine]) -> list[Turbine]:
    places_m = np.array([complex(turbine.east_m, turbine.north_m) for turbine in proposed])
    for n, place_m in enumerate(places_m):
        for other in np.flatnonzero(np.abs(places_m[:n] - place_m) < SAME_TURBINE_M)[:1]:
            names = " and ".join(obstacle_name(proposed[m], m) for m in (other, n))
            raise SiteError(f"{names} stand within {SAME_TURBINE_M:g} m of each other; remove one")
    return [
        o if o.name else o.model_copy(update={"name": f"obstacle {n}"})
        for n, o in enumerate(station.obstacles, 1)
        if isinstance(o, Turbine)
        and np.abs(places_m - complex(o.east_m, o.north_m)).min() >= SAME_TURBINE_M
    ]


def _direct_field(
    land: Land, courses: Sequence[Course], power_w: float, advance: Advance
) -> tuple[Sequence[Outlook | None], list[Coverage]]:
    """One march along each radial gives the direct field on every course, and the coverage."""
    if land.hills is None:
        return [None] * len(courses), []
    ceiling_m = max(course.altitude_m for course in courses)
    circles_m = sorted({float(each.distances_m[0]) for each in courses if each.kind == "orbit"})
    columns = [Columns(land.hills, distance_m, ceiling_m) for distance_m in circles_m]
    parts_m = [course.points_m(land) for course in courses] + [each.points_m for each in columns]
    ends = np.cumsum([len(part) for part in parts_m[:-1]])
    everywhere = land.hills.outlook(np.vstack(parts_m), advance, circles_m)
    parts = list(map(Outlook, *(np.split(values, ends) for values in everywhere)))
    own, others = parts[: len(courses)], parts[len(courses) :]
    pairs = zip(columns, others, strict=True)
    return own, [each.coverage(outlook.known.fields, power_w) for each, outlook in pairs]


def _part(advance: Advance, start: float, end: float, whole: float = 1) -> Advance:
    return lambda share: advance((start + share * (end - start)) / whole)
