"""The site a little higher, lower or elsewhere on its terrain, and a quick look at the effect."""

import math
from collections.abc import Sequence

import numpy as np

from twin.arrays import RealArray
from twin.station.obstacles import Turbine
from twin.vor.farm.echoes import Farm
from twin.vor.farm.legs import Leg
from twin.vor.land import Land
from twin.vor.obstacles.layout import SiteError
from twin.vor.obstacles.radiators import Near

Shift = tuple[float, float, float]
"""East, north and up."""

_TURBINES, _PLACES = 8, 5
_FOREGROUND_M = 4000.0


def shifts_m(up_m: float, aside_m: float) -> dict[str, Shift]:
    shifts = {
        f"{up_m:g} m higher": (0, 0, up_m), f"{up_m:g} m lower": (0, 0, -up_m),
        f"{aside_m:g} m north": (0, aside_m, 0), f"{aside_m:g} m east": (aside_m, 0, 0),
        f"{aside_m:g} m south": (0, -aside_m, 0), f"{aside_m:g} m west": (-aside_m, 0, 0),
    }  # fmt: skip
    return {words: shift_m for words, shift_m in shifts.items() if any(shift_m)}


def moved_farm(land: Land, turbines: Sequence[Turbine], shift_m: Shift) -> Farm | None:
    """As the moved site sees it. None if a moved path meets a void, which the true one passes."""
    assert land.hills is not None
    moved = Land(land.station, land.hills.moved(*shift_m))
    try:
        return Farm(moved, [turbine.moved(-shift_m[0], -shift_m[1]) for turbine in turbines])
    except SiteError:
        return None


def rough_ratios(farm: Farm, leg: Leg, index: int, shifts: dict[str, Shift]) -> dict[str, float]:
    """The median change of σ at a few places round one, for the strongest turbines there.

    It can be out by a factor of three as a guide to the largest σ, whose place moves with the site.
    """
    order = np.argsort(-leg.ripples.envelopes_deg[:, index])[:_TURBINES]
    strongest, judged = [farm.turbines[n] for n in order], np.flatnonzero(leg.judged)
    places, antenna_m = judged[np.argsort(np.abs(judged - index))[:_PLACES]], farm.land.antenna_m

    def sigmas_deg(shift_m: Shift) -> RealArray:
        if (moved := moved_farm(farm.land, strongest, shift_m)) is None or not moved.land.hills:
            return np.full(len(places), np.nan)
        points_m = leg.course.points_m(moved.land)[places]
        # The doubt is in the foreground, so the direct ray is followed only through that.
        shares = np.minimum(_FOREGROUND_M / np.hypot(*points_m.T[:2]), 1)[:, None]
        reception = moved.land.hills.reception(antenna_m + shares * (points_m - antenna_m))
        return moved.ripples(Near(points_m), reception).sigma_deg

    found, given_deg = {}, sigmas_deg((0, 0, 0))
    for words, shift_m in shifts.items():
        ratios = sigmas_deg(shift_m) / np.where(given_deg > 0, given_deg, np.nan)
        known = ratios[~np.isnan(ratios)]
        found[words] = float(np.median(known)) if len(known) else math.nan
    return found
