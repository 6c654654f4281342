"""The sentences of an assessment: its verdict, its advice, its warnings and what it assumed."""

import math
from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from services.readers.turbines import some_of
from twin.station.obstacles import Turbine
from twin.vor.farm.assessment import SAME_TURBINE_M, Assessment
from twin.vor.farm.legs import CLEARANCE_M, NAUTICAL_MILE_M
from twin.vor.farm.screening import turbine_radius_m
from twin.vor.land import NEAR_M
from twin.vor.terrain.hills import Hills

UNPROVEN = (
    "the model has not been compared with a flight; it has been checked only against exact "
    "solutions and other programs"
)
_SITE_MISMATCH_M = 10.0
_MOST_SPANS = 12
# The top of the rough doubt has been as low as 0.6 of the exact one.
_ROUGH_SHARE = 0.5
_DOUBT = "within the doubt in the site's height and position"

_Answer = dict[str, Any]


def distance(distance_m: float) -> str:
    return f"{distance_m / 1000:.1f} km ({distance_m / NAUTICAL_MILE_M:.1f} NM)"


def altitude(altitude_m: float) -> str:
    return f"{altitude_m:,.0f} m ({altitude_m / 0.3048:,.0f} ft)"


def degrees(value_deg: float | None) -> str:
    return "-" if value_deg is None else f"{value_deg:.{3 if value_deg < 0.1 else 2}f}°"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def spans(found: list[tuple[float, float]]) -> str:
    words = [f"{a:.0f}°" if a == b else f"{a:.0f}° to {b:.0f}°" for a, b in found[:_MOST_SPANS]]
    return ", ".join(words) + (" and more" if len(found) > _MOST_SPANS else "")


def sentence(note: str) -> str:
    return f"{note[0].upper() if note[0].isascii() else note[0]}{note[1:]}."


def verdict(answer: _Answer) -> str:
    if (worst := answer["worst"]) is None:
        return "No place on the orbits could be judged."
    result = (
        f"2σ reaches {degrees(worst['two_sigma_deg'])} against a budget of "
        f"{answer['budget_deg']:g}°, on radial {worst['radial_deg']:.0f}° at "
        f"{distance(worst['distance_m'])} and {altitude(worst['altitude_m'])} above sea level."
    )
    if answer["verdict"] != "no_data":
        return result
    lacking = spans(answer["without_terrain"] or answer["not_judged"])
    return f"Radials {lacking} could not be judged. Elsewhere, {result}"


def findings(answer: _Answer) -> Iterator[str]:
    """What follows from the verdict, and what to do."""
    yield _covers(answer)
    restricted = sum(turbine["restricted"] for turbine in answer["turbines"])
    yield (
        f"Screening: {restricted} of the {len(answer['turbines'])} listed turbines enter the "
        "building restricted area of ICAO EUR Doc 015, where a study is due."
    )
    if (worst := answer["worst"]) is None:
        return
    yield (
        f"At the worst place σ is {degrees(worst['sigma_deg'])}, and all echoes in phase "
        f"would give {degrees(worst['bound_deg'])}. A parked rotor can add "
        f"{degrees(worst['rotor_margin_deg'])}."
    )
    if answer["standing"]:
        yield (
            f"What stands already ({counted(len(answer['standing']), 'turbine')}) is counted. "
            f"Alone, it gives a 2σ of {degrees(answer['standing_two_sigma_deg'])}."
        )
    if answer["affected"]:
        yield f"Radials over the budget: {spans(answer['affected'])}."
        yield _advice(answer)
    if doubts_deg := _doubts_deg(answer):
        span = f"from {degrees(min(doubts_deg))} to {degrees(max(doubts_deg))}"
        if not answer["doubts_exact"]:
            span = f"roughly {span}. That can be out by a factor of three"
            span += "; --exact-doubt computes it"
        yield f"With the doubt in the site's height and position, 2σ is {span}."


def coverage(each: _Answer) -> str:
    known_m = [altitude_m for altitude_m in each["altitude_m"] if altitude_m is not None]
    parts = []
    if known_m:
        parts.append(
            f"the lowest altitude with 90 µV/m is {min(known_m):,.0f} to {max(known_m):,.0f} m, "
            "by radial"
        )
    if rest := 360 - len(known_m):
        parts.append(
            f"on {counted(rest, 'radial')} the lowest altitude is unknown, "
            f"or over {each['ceiling_m']:,.0f} m"
        )
    where = f"at {distance(each['distance_m'])} with {each['power_w']:g} W"
    return f"Coverage {where}: {'; '.join(parts)}."


def _covers(answer: _Answer) -> str:
    radii, heights = (
        " and ".join(map(words, sorted({orbit[key] for orbit in answer["orbits"]})))
        for key, words in (("distance_m", distance), ("altitude_m", altitude))
    )
    ends_m = [radial["distance_m"][-1] for radial in answer["radials"]]
    sooner = ", or to the terrain's end" * (answer["beyond_terrain_two_sigma_deg"] is not None)
    radials = ends_m and f", and along all 360 radials out to {distance(max(ends_m))}{sooner}"
    return f"It covers flight at {heights}: all round at {radii}{radials or ''}."


def _advice(answer: _Answer) -> str:
    if (removal := answer["removal"]) is None:
        return "The standing turbines alone are over the budget, so no change to the list mends it."
    count = f"{len(removal['ids'])} of the {len(answer['turbines'])} listed turbines"
    return (
        f"Leaving out {count} brings 2σ to {degrees(removal['two_sigma_deg'])}"
        f"{', and no fewer do' if removal['fewest'] else '; fewer might do'}: "
        f"{', '.join(removal['ids'])}."
    )


def _doubts_deg(answer: _Answer) -> list[float]:
    moved_deg = [d["two_sigma_deg"] for d in answer["doubts"] if d["two_sigma_deg"] is not None]
    return [*moved_deg, answer["worst"]["two_sigma_deg"]] if moved_deg else []


def warnings(found: Assessment, answer: _Answer) -> Iterator[str]:
    """What is particular to this assessment, and may change what its reader does."""
    land, budget_deg = found.farm.land, found.terms.budget_deg
    station, worst = land.station, answer["worst"]
    yield from _left_out(found, answer)
    if worst and answer["verdict"] != "fail":
        highest_deg = max(_doubts_deg(answer), default=0)
        if highest_deg > budget_deg:
            yield f"{_DOUBT}, the budget is exceeded"
        elif not answer["doubts_exact"] and highest_deg > _ROUGH_SHARE * budget_deg:
            yield f"{_DOUBT}, the budget may be exceeded; --exact-doubt tells"
        if worst["two_sigma_deg"] + worst["rotor_margin_deg"] > budget_deg:
            yield "with a rotor parked in its worst pose, the budget is exceeded"
    if others := len(station.obstacles) - len(station.turbines):
        yield (
            f"the site's other obstacles ({others}) are not counted; predict gives their error, "
            "which should come off the budget"
        )
    if replaced := len(station.turbines) - found.standing:
        yield (
            f"the list replaces {replaced} of the station's own turbines, by one within "
            f"{SAME_TURBINE_M:g} m of each"
        )
    if land.hills is None:
        yield (
            "the station has no terrain, so the ground is taken as flat; on a hill the error "
            "can be over twenty times larger"
        )
    elif abs(above_m := land.ground_m - land.hills.relief.station_m()) > _SITE_MISMATCH_M:
        yield (
            f"the station's elevation_m is {abs(above_m):.0f} m "
            f"{'above' if above_m > 0 else 'below'} the terrain there; check it, since the ground "
            "near the antenna decides the result"
        )
    yield from station.model_remarks()
    yield UNPROVEN


def _left_out(found: Assessment, answer: _Answer) -> Iterator[str]:
    hills = found.farm.land.hills
    causes: dict[str, str] = {}
    for leg in found.orbits if hills else []:
        # One look for each stretch of the orbit, and one sentence for each kind of cause.
        missing = leg.ripples.missing
        for n in np.union1d(
            np.flatnonzero(missing)[:1], np.flatnonzero(missing & ~np.roll(missing, 1))
        ):
            cause = hills and hills.lack(math.radians(n), leg.course.distances_m[n] + 60)
            causes.setdefault((cause or "").partition(" ")[0], cause or "lacks terrain")
    for cause in causes.values():
        yield f"radials {spans(answer['without_terrain'])} are not fully judged: a path {cause}"
    for leg in found.orbits:
        if dark := int((~leg.judged & ~leg.ripples.missing).sum()):
            yield (
                f"on the orbit at {distance(leg.course.distances_m[0])} and "
                f"{altitude(leg.course.altitude_m)}, the verdict leaves out "
                f"{counted(dark, 'radial')}: the aircraft is in shadow or in a null, "
                f"or within {CLEARANCE_M:g} m of the ground"
            )
    if (found.unjudged & ~found.missing).any():
        yield "a higher --altitude-m would bring the radials in shadow into the verdict"
    if hills:
        yield from _short_radials(found, hills, answer["beyond_terrain_two_sigma_deg"])


def _short_radials(found: Assessment, hills: Hills, estimate_deg: float | None) -> Iterator[str]:
    short = {a for fan in found.fans for a in fan.course.azimuths_deg[fan.ripples.missing].tolist()}
    if not short:
        return
    words = f"the terrain ends on {counted(len(short), 'radial')}, and nothing beyond is judged"
    if not estimate_deg:
        yield words
        return
    words += f"; from the field at its end, 2σ there would reach about {degrees(estimate_deg)}"
    if estimate_deg > found.terms.budget_deg:
        fan = max(found.fans, key=lambda each: each.estimated_sigma_deg.max())
        place = fan.estimated_sigma_deg.argmax()
        azimuth_rad = math.radians(fan.course.azimuths_deg[place])
        cause = hills.lack(azimuth_rad, fan.course.distances_m[place] + 60)
        words += f", which is over the budget. That path {cause or 'lacks terrain'}"
    yield words


def assumptions(found: Assessment) -> list[str]:
    land, station = found.farm.land, found.farm.land.station
    area, ground = station.screening, station.ground
    soil = f"soil (permittivity {ground.permittivity:g}, {ground.conductivity_s_per_m:g} S/m)"
    grounds = {"soil": soil, "none": "left out", "perfect": "a perfect conductor"}
    return [
        f"the antenna is of type {station.antenna.type}, {station.antenna.height_m:g} m above "
        f"ground at {land.ground_m:.1f} m, on {station.frequency_mhz:g} MHz",
        f"the ground is {grounds[ground.type]}",
        *_terrain_assumptions(found),
        "the verdict is on 2σ of the towers' ripple over unknown phases, before the receiver's "
        "filter, at the worst place on the orbits and on every whole degree of radial at their "
        "altitudes; other places are not judged",
        "each tower is a tapered steel tube; nacelles, turning blades, concrete towers and one "
        "turbine's shading of another are left out",
        *_assumed_diameters(found.farm.turbines),
        "the rotor's margin is that of three lightning conductors, parked in the worst pose, on "
        "one of the three strongest turbines; it is no part of the verdict",
        "a Doppler VOR's error is first order in the echo, for an ideal receiver",
        f"the restricted area holds anything within {area.clear_radius_m:g} m, anything above a "
        f"{area.cone_deg:g}° cone out to {area.cone_radius_m:g} m, and blade tips over "
        f"{area.turbine_height_m:g} m above the station's ground out to "
        f"{turbine_radius_m(station):g} m; the defaults are those of EUR Doc 015 as others quote "
        "it, and states differ",
    ]


def _terrain_assumptions(found: Assessment) -> Iterator[str]:
    station = found.farm.land.station
    if station.terrain is None:
        return
    level_m = station.terrain.level_radius_m
    yield (
        f"the terrain is from {', '.join(PurePath(name).name for name in station.terrain.files)}"
        ", read every 30 to 60 m"
        + (f", and taken as level within {level_m:g} m of the antenna" if level_m else "")
        + "; the earth has 4/3 of its radius"
    )
    yield (
        "the field is marched along each radial, so it holds the terrain's shadows and its "
        "reflections on that line, and no echo from a hillside off it"
    )
    yield (
        "an echo reaches the aircraft directly and off level ground at the tower's foot, so hills "
        f"on that path do not weaken it; a tower within {NEAR_M:g} m shares the antenna's ground"
    )
    yield (
        "along a radial the direct field is averaged over 800 m, since the places of its brief "
        "fades cannot be predicted; within one, the error is larger for a second or so"
    )
    yield f"coverage is for {found.terms.power_w:g} W radiated with the antenna's own pattern"


def _range_m(values_m: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(f"{pick(values_m):.1f}" for pick in (min, max))) + " m"


def _assumed_diameters(turbines: Sequence[Turbine]) -> Iterator[str]:
    if assumed := [t for t in turbines if None in (t.base_diameter_m, t.top_diameter_m)]:
        bases_m, tops_m = map(_range_m, zip(*(t.diameters_m for t in assumed), strict=True))
        yield (
            f"tower diameters are assumed, as {bases_m} at the base and {tops_m} at the top, for: "
            f"{some_of([str(turbine.name) for turbine in assumed])}"
        )
