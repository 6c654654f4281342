"""The figures by which Sengupta's handbook compares antennas."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from twin.arrays import RealArray
from twin.vor.antennas.patterns import Pattern
from twin.vor.ground import Medium

_POINTS_PER_LOBE = 30
_FLOOR = 1e-5
# Higher up, the ground's ray leaves the antenna too steeply for the formulas.
_HIGHEST_DEG = 60.0


@dataclass(frozen=True)
class FreeSpace:
    """The peak, its level over the horizon's, and the horizon's over that 6° below it."""

    theta_max_deg: float
    field_reduction_db: float
    gradient_db_per_6deg: float


@dataclass(frozen=True)
class Minimum:
    """Depth is counted from the peak of the lobe just below, and ends at 100 dB."""

    elevation_deg: float
    depth_db: float
    lobe_elevation_deg: float


def level_db(ratio: RealArray | float) -> RealArray:
    return np.asarray(20 * np.log10(np.clip(ratio, _FLOOR, 1 / _FLOOR)))


def free_space_figures(pattern: Pattern) -> FreeSpace:
    theta_deg = np.linspace(max(pattern.span_deg[0], 20), 90, 1401)
    sizes = np.abs(pattern.field(np.radians(theta_deg))) + 1e-30
    below = abs(pattern.field(np.radians([96.0]))[0]) + 1e-30
    reduction_db, gradient_db = level_db(sizes.max() / sizes[-1]), level_db(sizes[-1] / below)
    return FreeSpace(
        round(float(theta_deg[sizes.argmax()]), 2), float(reduction_db), float(gradient_db)
    )


def elevations_deg(pattern: Pattern, medium: Medium) -> RealArray:
    """Close enough together to show every lobe."""
    top_deg = min(90 - pattern.span_deg[0], pattern.span_deg[1] - 90, _HIGHEST_DEG)
    lobe_deg = math.degrees(medium.wavelength_m / (2 * pattern.height_m))
    return np.linspace(0, top_deg, round(top_deg / min(lobe_deg / _POINTS_PER_LOBE, 0.1)) + 1)


def minima(pattern: Pattern, medium: Medium) -> list[Minimum]:
    """From the horizon up, without the horizon's own null."""

    def size(elevation_deg: RealArray) -> RealArray:
        return np.abs(pattern.over_ground(medium, np.radians(elevation_deg)))

    grid_deg = elevations_deg(pattern, medium)
    rising = np.diff(size(grid_deg)) > 0
    tops = 1 + np.flatnonzero(rising[:-1] & ~rising[1:])
    dips = 1 + np.flatnonzero(~rising[:-1] & rising[1:])
    dips = dips[dips > tops[0]] if len(tops) else dips[:0]
    dips_deg = _least(size, grid_deg[dips], grid_deg[1])
    tops_deg = _least(lambda deg: -size(deg), grid_deg[tops[: len(dips)]], grid_deg[1])
    depths_db = level_db(size(tops_deg) / (size(dips_deg) + 1e-30))
    return [
        Minimum(*figures)
        for figures in zip(dips_deg.tolist(), depths_db.tolist(), tops_deg.tolist(), strict=True)
    ]


def _least(values: Callable[[RealArray], RealArray], near: RealArray, step: float) -> RealArray:
    for _ in range(6):
        candidates = near[:, None] + np.linspace(-step, step, 21)
        near, step = candidates[np.arange(len(near)), values(candidates).argmin(axis=1)], step / 10
    return near
