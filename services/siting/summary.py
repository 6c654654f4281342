"""An assessment as the value that `--json` prints, from which the text and the report are made."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from services.siting import wording
from services.values import finite
from twin.arrays import BoolArray, RealArray
from twin.station.vor import VorStation
from twin.vor.farm.assessment import Assessment
from twin.vor.farm.legs import AZIMUTHS_DEG, Leg
from twin.vor.farm.screening import restriction
from twin.vor.prediction import Spans, radials_deg
from twin.vor.survey import spans_deg

Summary = dict[str, Any]


def summarise(found: Assessment, list_notes: Sequence[str]) -> Summary:
    station, turbines = found.farm.land.station, _turbines(found)
    standing = np.arange(len(turbines)) < found.standing
    answer: Summary = {
        "valid": found.verdict != "no_data",
        "verdict": found.verdict,
        "station": station.id,
        "kind": station.kind,
        "ground_m": round(found.farm.land.ground_m, 2),
        "budget_deg": found.terms.budget_deg,
        "worst": _worst(found),
        "standing_two_sigma_deg": found.two_sigma_deg(standing) if found.standing else None,
        "affected": _spans(station, found.affected),
        "not_judged": _spans(station, found.unjudged | found.suspect),
        "without_terrain": _spans(station, found.missing | found.suspect),
        "beyond_terrain_two_sigma_deg": _estimate_deg(found),
        "removal": _removal(found),
        "doubts": [
            {"site": words, "two_sigma_deg": finite(value_deg)}
            for words, value_deg in found.doubts_deg.items()
        ],
        "doubts_exact": found.exact_doubts_deg is not None,
        "turbines": turbines[found.standing :],
        "standing": turbines[: found.standing],
        "orbits": [_leg(station, leg) for leg in found.orbits],
        "radials": [_leg(station, leg) for leg in found.radials],
        "coverage": [
            {
                "distance_m": each.distance_m,
                "power_w": found.terms.power_w,
                "ceiling_m": each.ceiling_m,
                "azimuth_deg": AZIMUTHS_DEG.tolist(),
                "altitude_m": _numbers(each.altitudes_m, 0),
            }
            for each in found.coverage
        ],
    }
    answer["summary"] = wording.verdict(answer)
    answer["warnings"] = [*list_notes, *wording.warnings(found, answer)]
    return answer | {"notes": answer["warnings"] + wording.assumptions(found)}


def _numbers(values: RealArray, decimals: int = 7) -> list[float | None]:
    return [finite(value) for value in values.astype(float).round(decimals).tolist()]


def _radial_deg(station: VorStation, azimuth_deg: float) -> float:
    return float(radials_deg(station, np.radians([azimuth_deg]))[0])


def _spans(station: VorStation, wanted: BoolArray) -> Spans:
    return spans_deg(radials_deg(station, np.radians(AZIMUTHS_DEG)), wanted, 1.5)


def _worst(found: Assessment) -> Summary | None:
    if (worst := found.worst) is None:
        return None
    course = worst.leg.course
    return {
        "azimuth_deg": float(course.azimuths_deg[worst.index]),
        "radial_deg": _radial_deg(found.farm.land.station, course.azimuths_deg[worst.index]),
        "distance_m": float(course.distances_m[worst.index]),
        "altitude_m": course.altitude_m,
        "sigma_deg": worst.two_sigma_deg / 2,
        "two_sigma_deg": worst.two_sigma_deg,
        "bound_deg": float(worst.envelopes_deg.sum()),
        "rotor_margin_deg": found.rotor_margin_deg,
    }


def _estimate_deg(found: Assessment) -> float | None:
    peaks_deg = [fan.estimated_sigma_deg.max() for fan in found.fans if fan.estimated.any()]
    return 2 * float(max(peaks_deg)) if peaks_deg else None


def _removal(found: Assessment) -> Summary | None:
    if (removal := found.removal) is None:
        return None
    return {
        "ids": [found.farm.turbines[n].name for n in np.flatnonzero(removal.removed).tolist()],
        "fewest": removal.proven,
        "two_sigma_deg": found.two_sigma_deg(~removal.removed),
    }


def _turbines(found: Assessment) -> list[Summary]:
    farm, land = found.farm, found.farm.land
    variances = (
        np.square(found.worst.envelopes_deg) if found.worst else np.zeros(len(farm.turbines))
    )
    ranks = np.argsort(np.argsort(-variances, kind="stable")) + 1
    grounds_m, described = land.grounds_m(*farm.places_m.T), []
    for n, turbine in enumerate(farm.turbines):
        distance_m = math.hypot(turbine.east_m, turbine.north_m)
        azimuth_deg = math.degrees(math.atan2(turbine.east_m, turbine.north_m))
        place_deg = land.station.origin.place_deg(turbine.east_m, turbine.north_m)
        tip_m = grounds_m[n] - land.ground_m + turbine.highest_m
        entered = restriction(land.station, distance_m, tip_m)
        described.append(
            {
                "id": turbine.name,
                "latitude_deg": round(float(place_deg[0]), 7),
                "longitude_deg": round(float(place_deg[1]), 7),
                "distance_m": round(distance_m, 2),
                "azimuth_deg": round(azimuth_deg, 4) % 360,
                "ground_m": round(float(grounds_m[n]), 2),
                "hub_height_m": turbine.hub_height_m,
                "rotor_diameter_m": turbine.rotor_diameter_m,
                "base_diameter_m": round(turbine.diameters_m[0], 2),
                "top_diameter_m": round(turbine.diameters_m[1], 2),
                "restricted": entered is not None,
                "restriction": entered,
                "lighting_db": round(farm.lighting_db(n), 3),
                "peak_deg": float(found.peaks_deg[n]),
                "share": float(variances[n] / (variances.sum() or 1)),
                "rank": int(ranks[n]),
            }
        )
    return described


def _leg(station: VorStation, leg: Leg) -> Summary:
    course, ripples = leg.course, leg.ripples
    where: Summary = {
        "distance_m": float(course.distances_m[0]),
        "azimuth_deg": course.azimuths_deg.tolist(),
    }
    if course.kind == "radial":
        where = {
            "azimuth_deg": float(course.azimuths_deg[0]),
            "radial_deg": _radial_deg(station, course.azimuths_deg[0]),
            "distance_m": course.distances_m.tolist(),
        }
    peak_deg = 2 * float(leg.judged_sigma_deg.max()) if leg.judged.any() else None
    return where | {
        "altitude_m": course.altitude_m,
        "peak_two_sigma_deg": peak_deg,
        "sigma_deg": _numbers(ripples.sigma_deg),
        "two_sigma_deg": _numbers(2 * ripples.sigma_deg),
        "bound_deg": _numbers(ripples.bound_deg),
        "judged": leg.judged.tolist(),
    }
