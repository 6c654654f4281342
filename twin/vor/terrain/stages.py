"""The grids of a march, which goes in stages of a few steps.

In each stage all profiles have grids of one height. Those with like slopes share a grid, which is
as fine as they need.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from twin.arrays import IntArray, RealArray
from twin.vor.ground import Medium
from twin.vor.terrain.series import Grid, quick_size

STEEPEST_SLOPE = 0.6
"""What a slope has beyond this is a step, which masks the field as a knife edge does."""
OVERSAMPLING = 1.4
"""A grid holds waves this many times steeper than those that are wanted, to fade them out."""

_STAGE_STEPS, _ROWS_AT_ONCE = 16, 24
_SPARE_SLOPE, _REFLECTION_SPREAD, _STEEPEST_WAVE = 0.2, 0.1, 1.0
# Ground that is less than this many Fresnel zones into a shadow still reflects.
_LIT_ZONES = 0.25
# A reflection is kept for this many steps, in which a steep one rises past an aircraft.
_RISING_STEPS = 32
_CLEAR_ZONES, _RAY_ZONES, _LEAST_CLEAR_M = 2.5, 0.5, 200.0
# The absorbing layer is a share of the clear height. On a high grid, a thinner one does as well.
_LAYER_SHARE, _LAYER_ZONES, _ENOUGH_LAYER_M = 0.6, 0.85, 300.0
# A grid grows ahead of need. It is clear for a path this many times longer, or its edge diffracts.
_GROWTH, _AHEAD = 1.25, 16
# A grid grows in leaps, from so many parts of its new height. Each part has whole cells.
_PARTS, _MOST_PARTS = 16, 14


class Stage(NamedTuple):
    """A grid for some `steps` of some `rows`. Its top `layer_m` absorbs.

    Its lowest `kept` cells span the grids of the stage before.
    """

    steps: range
    rows: IntArray
    grid: Grid
    kept: int
    layer_m: float


@dataclass(frozen=True)
class Paths:
    """Profiles, with the rays that end above each of their steps.

    `highest` and `steepest` are slopes from the antenna, by row and step: the largest, and the
    largest in size. Where no ray ends they are -inf and 0. Each row has `counts` steps.
    """

    medium: Medium
    antenna_m: float
    distances_m: RealArray
    grounds_m: RealArray
    counts: IntArray
    highest: RealArray
    steepest: RealArray

    def stages(self) -> Iterator[Stage]:
        # The flattest wave is the hardest to absorb, and that is set by the path's length.
        zone_m = math.sqrt(self.medium.wavelength_m * self.distances_m[-1])
        thickest_m = max(_LAYER_ZONES * zone_m, _ENOUGH_LAYER_M)
        clear_m, bands, shared = self._clear_m(), self._bands(), cache(Grid)
        firsts = range(0, len(clear_m), _STAGE_STEPS)
        needs_m = clear_m + np.minimum(_LAYER_SHARE * clear_m, thickest_m)
        needs_m = np.minimum(_GROWTH * needs_m, needs_m.max())
        tops = _tops(np.maximum.accumulate(np.maximum.reduceat(needs_m, firsts)).tolist())
        for first, (top_m, parts) in zip(firsts, tops, strict=True):
            layer_m = min(top_m * _LAYER_SHARE / (1 + _LAYER_SHARE), thickest_m)
            widest = bands[:, max(first - 1, 0) : first + _STAGE_STEPS].max(axis=1)
            going = np.flatnonzero(self.counts > first)
            going = going[np.argsort(widest[going], kind="stable")]
            for rows in np.array_split(going, math.ceil(len(going) / _ROWS_AT_ONCE)):
                size = quick_size(top_m * OVERSAMPLING * self.medium.k * widest[rows[-1]] / np.pi)
                steps = range(first, min(first + _STAGE_STEPS, self.counts[rows].max()))
                grid = shared(size, top_m / size)
                yield Stage(steps, rows, grid, size * parts // _PARTS, layer_m)

    @cached_property
    def _sights(self) -> RealArray:
        """The slope from the antenna to the ground at the end of each step."""
        return (self.grounds_m[:, 1:] - self.antenna_m) / self.distances_m[1:]

    def _bands(self) -> RealArray:
        """By row and step, the steepest wave to keep, as a slope against the ground's."""
        slopes = np.diff(self.grounds_m) / np.diff(self.distances_m)
        slopes = np.clip(slopes, -STEEPEST_SLOPE, STEEPEST_SLOPE)
        rays = _largest_ahead(self.steepest) + np.abs(slopes) + _SPARE_SLOPE
        descents = self._descents() + _SPARE_SLOPE
        reflections = self._reflections(slopes) + _REFLECTION_SPREAD
        others = np.maximum(reflections - slopes, descents + slopes)
        return np.asarray(np.maximum(rays, np.minimum(others, _STEEPEST_WAVE)))

    def _reflections(self, slopes: RealArray) -> RealArray:
        """The steepest wave that lit ground has sent up, in the last few steps."""
        ends_m, sights = self.distances_m[1:], self._sights
        hidden_m = (np.maximum.accumulate(sights, axis=1) - sights) * ends_m
        lit = hidden_m < _LIT_ZONES * np.sqrt(self.medium.wavelength_m * ends_m)
        reflections = np.where(lit, 2 * slopes - sights, 0)
        for back in 2 ** np.arange(_RISING_STEPS.bit_length() - 1):
            reflections[:, back:] = np.maximum(reflections[:, back:], reflections[:, :-back])
        return reflections

    def _descents(self) -> RealArray:
        """How steeply a wave comes down into a shadow, from the high ground before it."""
        grounds_m, ends_m = self.grounds_m[:, 1:], self.distances_m[1:]
        tops_m, places_m = grounds_m.copy(), np.tile(ends_m, (len(grounds_m), 1))
        descents = np.zeros(grounds_m.shape)
        # The highest ground within 2, 4, 8 and so on steps, and its place.
        for back in 2 ** np.arange(len(ends_m).bit_length()):
            higher = tops_m[:, :-back] > tops_m[:, back:]
            for values in (tops_m, places_m):
                values[:, back:] = np.where(higher, values[:, :-back], values[:, back:])
            descents = np.maximum(descents, (tops_m - grounds_m) / np.maximum(ends_m - places_m, 1))
        return descents

    def _clear_m(self) -> RealArray:
        """By step, the height that is clear of the ground ahead and of the rays still wanted.

        The field near the ground may be very weak, so it needs more room than a ray above it.
        """
        ends_m = self.distances_m[1:]
        zone_m = np.sqrt(self.medium.wavelength_m * np.minimum(_AHEAD * ends_m, ends_m[-1]))

        def above_m(sights: RealArray, zones: float) -> RealArray:
            rays_m = self.antenna_m + _largest_ahead(sights) * ends_m - self.grounds_m[:, 1:]
            room_m = np.maximum(zones * zone_m, _LEAST_CLEAR_M)
            return np.asarray(np.maximum(rays_m.max(axis=0), self.antenna_m) + room_m)

        return np.maximum(above_m(self._sights, _CLEAR_ZONES), above_m(self.highest, _RAY_ZONES))


def _tops(needs_m: list[float]) -> list[tuple[float, int]]:
    """For each stage, the grids' height, and how many of its parts the stage before has."""
    tops, top_m = [], needs_m[-1]
    for before_m in reversed([needs_m[0], *needs_m[:-1]]):
        parts = math.ceil(_PARTS * before_m / top_m)
        tops.append((top_m, parts := parts if parts <= _MOST_PARTS else _PARTS))
        top_m *= parts / _PARTS
    return tops[::-1]


def _largest_ahead(values: RealArray) -> RealArray:
    return np.maximum.accumulate(values[..., ::-1], axis=-1)[..., ::-1]
