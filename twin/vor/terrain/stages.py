"""The grids of a march. Each stage has one as high, and as fine, as its own ground needs."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from twin.arrays import RealArray
from twin.vor.ground import Medium
from twin.vor.terrain.series import Grid, quick_size

STEEPEST_SLOPE = 0.6
"""What a slope has beyond this is a step, which masks the field as a knife edge does."""
OVERSAMPLING = 1.4
"""A grid holds waves this many times steeper than those that are wanted, to fade them out."""

_STAGE_STEPS = 16
_SPARE_SLOPE, _STEEPEST_WAVE = 0.2, 1.0
# Ground that is less than this many Fresnel zones into a shadow still reflects.
_LIT_ZONES = 0.25
# A reflection is kept for this many steps, in which a steep one rises past an aircraft.
_RISING_STEPS = 32
_CLEAR_ZONES, _RAY_ZONES, _LEAST_CLEAR_M = 2.5, 0.5, 200.0
# The absorbing layer is a share of the clear height. On a high grid, a thinner one does as well.
_LAYER_SHARE, _LAYER_ZONES, _ENOUGH_LAYER_M = 0.6, 0.85, 300.0
# The grid grows in leaps. It is clear for a path this many times longer, or its edge diffracts.
_GROWTH, _AHEAD = 1.25, 16


class Stage(NamedTuple):
    """A grid for the steps from `first` on. Its top `layer_m` absorbs.

    Its lowest `kept` cells span the grid before it.
    """

    first: int
    grid: Grid
    kept: int
    layer_m: float


@dataclass(frozen=True)
class Paths:
    """Profiles, with the rays that end above each of their steps.

    `highest` and `steepest` are slopes from the antenna, by row and step: the largest, and the
    largest in size. Where no ray ends they are -inf and 0.
    """

    medium: Medium
    antenna_m: float
    distances_m: RealArray
    grounds_m: RealArray
    highest: RealArray
    steepest: RealArray

    def stages(self) -> list[Stage]:
        # The flattest wave is the hardest to absorb, and that is set by the path's length.
        zone_m = math.sqrt(self.medium.wavelength_m * self.distances_m[-1])
        thickest_m = max(_LAYER_ZONES * zone_m, _ENOUGH_LAYER_M)
        clear_m, bands = self._clear_m(), self._bands()
        needs_m = clear_m + np.minimum(_LAYER_SHARE * clear_m, thickest_m)
        stages, top_m = list[Stage](), 0.0
        for first in range(0, len(bands), _STAGE_STEPS):
            band = bands[max(first - 1, 0) : first + _STAGE_STEPS].max()
            cell_m = np.pi / (OVERSAMPLING * self.medium.k * band)
            size = kept = quick_size(top_m / cell_m)
            if stages:
                cell_m = top_m / kept
            if (needed_m := needs_m[first : first + _STAGE_STEPS].max()) > top_m:
                size = quick_size(min(needed_m * _GROWTH, needs_m.max()) / cell_m)
                top_m = size * cell_m
            if not stages or not stages[-1].grid.size == kept == size:
                layer_m = min(top_m * _LAYER_SHARE / (1 + _LAYER_SHARE), thickest_m)
                stages.append(Stage(first, Grid(size, cell_m), kept, layer_m))
        return stages

    @cached_property
    def _sights(self) -> RealArray:
        """The slope from the antenna to the ground at the end of each step."""
        return (self.grounds_m[:, 1:] - self.antenna_m) / self.distances_m[1:]

    def _bands(self) -> RealArray:
        """By step, the steepest wave to keep, as a slope against the ground's."""
        slopes = np.diff(self.grounds_m) / np.diff(self.distances_m)
        slopes = np.clip(slopes, -STEEPEST_SLOPE, STEEPEST_SLOPE)
        rays = _largest_ahead(self.steepest.max(axis=0)) + np.abs(slopes).max(axis=0)
        descents = self._descents() + _SPARE_SLOPE
        others = np.maximum(self._reflections(slopes) - slopes, descents + slopes)
        return np.asarray(
            np.maximum(rays + _SPARE_SLOPE, others.max(axis=0).clip(0, _STEEPEST_WAVE))
        )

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


def _largest_ahead(values: RealArray) -> RealArray:
    return np.maximum.accumulate(values[..., ::-1], axis=-1)[..., ::-1]
