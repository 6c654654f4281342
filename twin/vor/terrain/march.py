"""The field over a profile of the ground, by a split-step parabolic equation.

Heights count from the local ground, and the field is a sine series in them. A bend of the ground
tilts the field, which is exact for the narrow-angle equation. On soil the series is of
u - (du/dz)/(jkn), which is zero on the ground as u is on a conductor.

The march goes in stages. Each has a grid that is as high, and as fine, as its own ground needs.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple
from dataclasses import dataclass

import numpy as np

from twin.arrays import ComplexArray, IntArray, RealArray
from twin.vor.antennas.patterns import Pattern
from twin.vor.ground import Medium, phasors
from twin.vor.terrain.series import Grid, Turns, quick_size, to_field, to_spectrum, weigh

# What a slope has beyond this is a step, which masks the field as a knife edge does.
_STEEPEST_SLOPE = 0.6
_SPARE_SLOPE = 0.2
_OVERSAMPLING = 1.4
_CLEAR_ZONES, _RAY_ZONES, _LEAST_CLEAR_M = 2.5, 0.5, 200.0
_LAYER_SHARE, _LAYER_NEPERS = 0.4, 40.0
_FADE_NEPERS, _FADE_M = 12.0, 200.0
# The grid grows in leaps. It is clear for a path this many times longer, or its edge diffracts.
_GROWTH, _AHEAD = 1.25, 16
_RAYS_AT_ONCE = 16
_STAGE_STEPS = 16
# Ground that is less than this many Fresnel zones into a shadow still reflects.
_LIT_ZONES = 0.25
# A reflection is kept for this many steps, in which a steep one rises past any aircraft.
_RISING_STEPS = 32
_STEEPEST_REFLECTION = 1.0


@dataclass(frozen=True)
class Probes:
    """Places on the profiles: each one's row, its distance, and its height on their scale."""

    rows: IntArray
    distances_m: RealArray
    ups_m: RealArray


def march(
    medium: Medium,
    pattern: Pattern,
    distances_m: RealArray,
    grounds_m: RealArray,
    probes: Probes,
    advance: Callable[[float], None] = lambda _: None,
) -> ComplexArray:
    """The field at each probe, over exp(-jkR)/R. In free space that would be the pattern.

    `grounds_m` has a row for each profile, which is straight between `distances_m` and starts at
    height 0. A probe under the ground reads 0, and one past a NaN in its profile reads NaN.
    """
    steps = np.maximum(np.searchsorted(distances_m, probes.distances_m) - 1, 0)
    known = np.isfinite(grounds_m).cumprod(axis=1).sum(axis=1)
    reached = np.flatnonzero(steps + 1 < known[probes.rows])
    lasts = np.full(len(grounds_m), -1)
    np.maximum.at(lasts, probes.rows[reached], steps[reached])
    # Neighbours have like ground, and rays of one length end together.
    order = np.argsort(-(lasts // 64), kind="stable")[: np.count_nonzero(lasts >= 0)]
    fields, done = np.full(len(steps), np.nan, complex), 0
    for start in range(0, len(order), _RAYS_AT_ONCE):
        advance(done / (lasts + 1).sum())
        rows = np.sort(order[start : start + _RAYS_AT_ONCE])
        mine, count = reached[np.isin(probes.rows[reached], rows)], lasts[rows].max() + 2
        held = np.minimum(np.arange(count), lasts[rows, None] + 1)
        local = Probes(
            np.searchsorted(rows, probes.rows[mine]), probes.distances_m[mine], probes.ups_m[mine]
        )
        batch = _Batch(medium, pattern, distances_m[:count], grounds_m[rows[:, None], held], local)
        fields[mine] = batch.fields()
        done += (lasts[rows] + 1).sum()
    return fields


def _fade(share: RealArray) -> RealArray:
    """From 0 to 1, very smoothly: the wanted field may be 45 dB under what is faded out."""
    return np.asarray(np.square(np.maximum(share, 0) * share * share))


class _Stage(NamedTuple):
    """A grid for the steps from `first` on. Its lowest `kept` cells span the grid before it."""

    first: int
    grid: Grid
    kept: int


@lru_cache(maxsize=64)
def _steepness(size: int) -> RealArray:
    """By term of a series: 0 for the waves that are wanted, and 1 for the steepest."""
    return _fade((np.arange(size) / size * _OVERSAMPLING - 1) / (_OVERSAMPLING - 1))


class _Batch:
    """Profiles that are marched together, on the same grids."""

    def __init__(
        self,
        medium: Medium,
        pattern: Pattern,
        distances_m: RealArray,
        grounds_m: RealArray,
        probes: Probes,
    ) -> None:
        self._medium, self._pattern, self._probes = medium, pattern, probes
        self._distances_m, self._grounds_m = distances_m, grounds_m
        self._steps = np.maximum(np.searchsorted(distances_m, probes.distances_m) - 1, 0)
        self._lengths_m, rises_m = np.diff(distances_m), np.diff(grounds_m)
        self._sights = (probes.ups_m - pattern.height_m) / probes.distances_m
        # The flattest wave is the hardest to absorb, and that is set by the path's length.
        zone_m = math.sqrt(medium.wavelength_m * distances_m[-1])
        self._layer_m = max(_LAYER_SHARE * _CLEAR_ZONES * zone_m, 2 * _LEAST_CLEAR_M)
        self._stages = self._plan(self._bands(rises_m / self._lengths_m))
        counts = np.diff([*(stage.first for stage in self._stages), len(distances_m)])
        cells_m = np.repeat([stage.grid.cell_m for stage in self._stages], counts)
        # The ground falls before a step and rises after it, by whole cells of the grid there.
        cells_m = np.where(rises_m > 0, cells_m[1:], cells_m[:-1])
        excess_m = np.maximum(np.abs(rises_m) - _STEEPEST_SLOPE * self._lengths_m, 0)
        self._jumps = (np.sign(rises_m) * np.ceil(excess_m / cells_m)).astype(int)
        self._jumps_m = self._jumps * cells_m
        self._slopes = (rises_m - self._jumps_m) / self._lengths_m
        # What the tilts add to the phase, as a length, before each step.
        added_m = self._slopes * (self._slopes * self._lengths_m / 2 + self._jumps_m)
        self._paths_m = added_m.cumsum(axis=1) - added_m
        # Of a wave's vertical wavenumber, what the soil adds to the field at the ground.
        self._loss_m = 0j
        if medium.ground.type == "soil":
            permittivity = medium.ground.complex_permittivity(medium.wavelength_m)
            self._loss_m = 1 / (medium.k * (permittivity - 1) ** 0.5)

    def fields(self) -> ComplexArray:
        probes, steps, k = self._probes, self._steps, self._medium.k
        beyond_m, slopes = (
            probes.distances_m - self._distances_m[steps],
            self._slopes[probes.rows, steps],
        )
        drops_m = np.minimum(self._jumps_m[probes.rows, steps], 0)
        grounds_m = self._grounds_m[probes.rows, steps] + drops_m + slopes * beyond_m
        # To a tenth of a metre, so that probes share their heights.
        heights_m = (probes.ups_m - grounds_m).round(1)
        due: dict[int, list[IntArray]] = {}
        order = np.argsort(probes.distances_m, kind="stable")
        for which in np.split(order, np.flatnonzero(np.diff(probes.distances_m[order])) + 1):
            due.setdefault(steps[which[0]], []).append(which)
        found = np.zeros(len(steps), complex)
        for step, (grid, spectrum) in enumerate(self._spectra()):
            for which in due.get(step, ()):
                found[which] = self._read(
                    grid, spectrum, probes.rows[which], beyond_m[which[0]], heights_m[which]
                )
        paths_m = self._paths_m[probes.rows, steps] + slopes * (
            heights_m + slopes * beyond_m / 2 + drops_m
        )
        free_m = (grounds_m + heights_m - self._pattern.height_m) ** 2 / (2 * probes.distances_m)
        found *= np.exp(1j * k * (free_m - paths_m)) / np.sqrt(
            1j * k / (2 * np.pi * probes.distances_m)
        )
        return np.where(heights_m < 0, 0, found)

    def _spectra(self) -> Iterator[tuple[Grid, ComplexArray]]:
        """The field at the start of each step."""
        tilts = (self._medium.k * np.diff(self._slopes, prepend=0)).astype(np.float32).T
        rises, falls = (_by_step(np.where(self._jumps * up > 0, self._jumps, 0)) for up in (1, -1))
        ends = [*(stage.first for stage in self._stages[1:]), len(tilts)]
        before = self._stages[0].grid
        spectrum = before.spectrum(self._start(before))
        for (first, grid, kept), end in zip(self._stages, ends, strict=True):
            turns, made_for_m = Turns(grid, tilts[first:end]), 0.0
            for step in range(first, end):
                if (length_m := self._lengths_m[step]) != made_for_m:
                    layer, absorber = self._absorber(grid, length_m)
                    weights, made_for_m = grid.weights(self._propagator(grid, length_m)), length_m
                if step:
                    if step == first:
                        field = _regridded(before.terms(spectrum), grid, kept)
                    else:
                        field = to_field(spectrum)
                    for row, jump in rises.get(step - 1, ()):
                        grid.shift(field[row], jump)
                    field *= turns.at(step - first)
                    field[:, layer] *= absorber
                    for row, jump in falls.get(step, ()):
                        grid.shift(field[row], jump)
                    spectrum = to_spectrum(field)
                yield grid, spectrum
                weigh(spectrum, weights)
            before = grid

    def _bands(self, slopes: RealArray) -> RealArray:
        """By step, the steepest wave to keep, as a slope against the ground's.

        It is a ray that is still wanted, or a reflection that has not yet risen through the grid.
        """
        slopes = np.clip(slopes, -_STEEPEST_SLOPE, _STEEPEST_SLOPE)
        wanted = np.zeros(slopes.shape[1])
        np.maximum.at(wanted, self._steps, np.abs(self._sights))
        rays = np.maximum.accumulate(wanted[::-1])[::-1] + np.abs(slopes).max(axis=0) + _SPARE_SLOPE
        ends_m = self._distances_m[1:]
        sights = (self._grounds_m[:, 1:] - self._pattern.height_m) / ends_m
        hidden_m = (np.maximum.accumulate(sights, axis=1) - sights) * ends_m
        lit = hidden_m < _LIT_ZONES * np.sqrt(self._medium.wavelength_m * ends_m)
        reflections = np.where(lit, 2 * slopes - sights, 0)
        for back in 2 ** np.arange(_RISING_STEPS.bit_length() - 1):
            reflections[:, back:] = np.maximum(reflections[:, back:], reflections[:, :-back])
        return np.maximum(
            rays, np.minimum((reflections - slopes).max(axis=0), _STEEPEST_REFLECTION)
        )

    def _plan(self, bands: RealArray) -> list[_Stage]:
        needs_m, stages, top_m = self._heights_m(), list[_Stage](), 0.0
        for first in range(0, len(bands), _STAGE_STEPS):
            band = bands[max(first - 1, 0) : first + _STAGE_STEPS].max()
            cell_m = np.pi / (_OVERSAMPLING * self._medium.k * band)
            size = kept = quick_size(top_m / cell_m)
            if stages:
                cell_m = top_m / kept
            if (needed_m := needs_m[first : first + _STAGE_STEPS].max()) > top_m:
                size = quick_size(min(needed_m * _GROWTH, needs_m.max()) / cell_m)
                top_m = size * cell_m
            if not stages or not stages[-1].grid.size == kept == size:
                stages.append(_Stage(first, Grid(size, cell_m), kept))
        return stages

    def _heights_m(self) -> RealArray:
        """The grid that each step needs: clear of the ground ahead and of the rays still wanted.

        The field near the ground may be very weak, so it needs more room than a ray above it.
        """
        ends_m, height_m = self._distances_m[1:], self._pattern.height_m
        zone_m = np.sqrt(self._medium.wavelength_m * np.minimum(_AHEAD * ends_m, ends_m[-1]))

        def above_m(sights: RealArray, zones: float) -> RealArray:
            steepest = np.maximum.accumulate(sights[:, ::-1], axis=1)[:, ::-1]
            rays_m = (height_m + steepest * ends_m - self._grounds_m[:, 1:]).max(axis=0)
            room_m = np.maximum(zones * zone_m, _LEAST_CLEAR_M)
            return np.asarray(np.maximum(rays_m, height_m) + room_m)

        sights = (self._grounds_m[:, 1:] - height_m) / ends_m
        clear_m = above_m(sights, _CLEAR_ZONES)
        np.maximum.at(sights, (self._probes.rows, self._steps), self._sights)
        clear_m = np.maximum(clear_m, above_m(sights, _RAY_ZONES))
        return np.asarray(clear_m + np.minimum(_LAYER_SHARE * clear_m, self._layer_m))

    def _absorber(self, grid: Grid, length_m: float) -> tuple[slice, ComplexArray]:
        """The places of the layer at the grid's top, and what one step leaves of the field there."""
        layer_m = min(grid.top_m * _LAYER_SHARE / (1 + _LAYER_SHARE), self._layer_m)
        middle, count = grid.size // 2, int(layer_m / grid.cell_m / 2)
        layer = slice(middle - count, middle + count)
        depths = _fade(1 - (grid.size - 1 - grid.cells[layer]) * (grid.cell_m / layer_m))
        band = np.pi / (_OVERSAMPLING * self._medium.k * grid.cell_m)
        return layer, np.exp(-_LAYER_NEPERS * band * length_m / layer_m * depths).astype(
            np.complex64
        )

    def _propagator(self, grid: Grid, length_m: float) -> ComplexArray:
        """What one step of free space does to each term."""
        faded = np.exp(-_FADE_NEPERS * length_m / _FADE_M * _steepness(grid.size))
        return np.asarray(faded * phasors(length_m / (2 * self._medium.k) * grid.waves**2))

    def _start(self, grid: Grid) -> ComplexArray:
        """The antenna's plane waves less their images in the first slope."""
        k, slopes, waves = self._medium.k, self._slopes[:, :1], grid.waves
        height_m = self._pattern.height_m - np.minimum(self._jumps_m[:, :1], 0)

        def launched(wave: RealArray) -> ComplexArray:
            thetas_rad = np.pi / 2 - np.arctan(slopes - wave / k)
            gains = self._pattern.field(thetas_rad.ravel()).reshape(thetas_rad.shape)
            phases = np.exp(1j * (k * slopes * self._pattern.height_m - wave * height_m))
            return np.asarray(gains * (1 - wave * self._loss_m) * phases)

        window = 1j / grid.top_m * np.exp(-_FADE_NEPERS * _steepness(grid.size))
        return np.asarray(window * (launched(waves) - launched(-waves)), np.complex64)

    def _read(
        self,
        grid: Grid,
        spectrum: ComplexArray,
        rows: IntArray,
        beyond_m: float,
        heights_m: RealArray,
    ) -> ComplexArray:
        """The sum of the series at these heights, this far into a step."""
        lowest, waves = rows.min(), grid.waves
        levels_m, level = np.unique(heights_m, return_inverse=True)
        losses = (waves * self._loss_m).astype(np.complex64)
        terms = grid.terms(spectrum[lowest : rows.max() + 1])
        terms *= phasors(beyond_m / (2 * self._medium.k) * waves**2) / (1 - losses**2)
        angles_rad = levels_m.astype(np.float32)[:, None] * waves.astype(np.float32)
        sums = _times(np.sin(angles_rad), terms)
        if self._loss_m:
            sums -= 1j * _times(np.cos(angles_rad), terms * losses)
        return sums[level, rows - lowest]


def _times(basis: RealArray, terms: ComplexArray) -> ComplexArray:
    return np.asarray(basis @ terms.T.copy().view(np.float32)).view(np.complex64)


def _regridded(terms: ComplexArray, grid: Grid, kept: int) -> ComplexArray:
    """The field on a new grid, whose lowest `kept` cells span the grid of these terms."""
    resized, both = np.zeros((len(terms), kept), np.complex64), min(terms.shape[1], kept)
    window = np.exp(-_FADE_NEPERS * _steepness(kept)[:both]).astype(np.complex64)
    np.multiply(terms[:, :both], window, out=resized[:, :both])
    if kept == grid.size:
        return to_field(grid.spectrum(resized))
    return grid.padded(to_field(Grid(kept, grid.cell_m).spectrum(resized)))


def _by_step(jumps: IntArray) -> dict[int, list[tuple[int, int]]]:
    """The few steps at which the ground jumps, each with its rows and their cells."""
    found: dict[int, list[tuple[int, int]]] = {}
    for row, step in np.argwhere(jumps).tolist():
        found.setdefault(step, []).append((row, int(jumps[row, step])))
    return found
