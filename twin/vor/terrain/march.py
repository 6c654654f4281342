"""The field over a profile of the ground, by a split-step parabolic equation.

Heights count from the local ground, and the field is a sine series in them. A bend of the ground
tilts the field, which is exact for the narrow-angle equation. On soil the series is of
u - (du/dz)/(jkn), which is zero on the ground as u is on a conductor.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from twin.arrays import ComplexArray, IntArray, RealArray
from twin.vor.antennas.patterns import Pattern
from twin.vor.ground import Medium, phasors
from twin.vor.terrain.series import Grid, Turns, to_field, to_spectrum, weigh
from twin.vor.terrain.stages import OVERSAMPLING, STEEPEST_SLOPE, Paths, Stage

_LAYER_NEPERS = 40.0
_FADE_NEPERS, _FADE_M = 12.0, 200.0
_RAYS_AT_ONCE = 24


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


@lru_cache(maxsize=64)
def _steepness(size: int) -> RealArray:
    """By term of a series: 0 for the waves that are wanted, and 1 for the steepest."""
    return _fade((np.arange(size) / size * OVERSAMPLING - 1) / (OVERSAMPLING - 1))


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
        sights = (probes.ups_m - pattern.height_m) / probes.distances_m
        highest, steepest = np.full(rises_m.shape, -np.inf), np.zeros(rises_m.shape)
        np.maximum.at(highest, (probes.rows, self._steps), sights)
        np.maximum.at(steepest, (probes.rows, self._steps), np.abs(sights))
        paths = Paths(medium, pattern.height_m, distances_m, grounds_m, highest, steepest)
        self._stages = paths.stages()
        counts = np.diff([*(stage.first for stage in self._stages), len(distances_m)])
        cells_m = np.repeat([stage.grid.cell_m for stage in self._stages], counts)
        # The ground falls before a step and rises after it, by whole cells of the grid there.
        cells_m = np.where(rises_m > 0, cells_m[1:], cells_m[:-1])
        excess_m = np.maximum(np.abs(rises_m) - STEEPEST_SLOPE * self._lengths_m, 0)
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
        at, distances_m = (probes.rows, steps), probes.distances_m
        beyond_m, slopes = distances_m - self._distances_m[steps], self._slopes[at]
        drops_m = np.minimum(self._jumps_m[at], 0)
        grounds_m = self._grounds_m[at] + drops_m + slopes * beyond_m
        # To a tenth of a metre, so that probes share their heights.
        heights_m = (probes.ups_m - grounds_m).round(1)
        due: dict[int, list[IntArray]] = {}
        order = np.argsort(distances_m, kind="stable")
        for alike in np.split(order, np.flatnonzero(np.diff(distances_m[order])) + 1):
            due.setdefault(steps[alike[0]], []).append(alike)
        found = np.zeros(len(steps), complex)
        for step, (grid, spectrum) in enumerate(self._spectra()):
            for which in due.get(step, ()):
                found[which] = self._read(
                    grid, spectrum, probes.rows[which], beyond_m[which[0]], heights_m[which]
                )
        paths_m = self._paths_m[at] + slopes * (heights_m + slopes * beyond_m / 2 + drops_m)
        free_m = (grounds_m + heights_m - self._pattern.height_m) ** 2 / (2 * distances_m)
        found *= np.exp(1j * k * (free_m - paths_m)) / np.sqrt(1j * k / (2 * np.pi * distances_m))
        return np.where(heights_m < 0, 0, found)

    def _spectra(self) -> Iterator[tuple[Grid, ComplexArray]]:
        """The field at the start of each step."""
        tilts = (self._medium.k * np.diff(self._slopes, prepend=0)).astype(np.float32).T
        rises, falls = (_by_step(np.where(self._jumps * up > 0, self._jumps, 0)) for up in (1, -1))
        ends = [*(stage.first for stage in self._stages[1:]), len(tilts)]
        before = self._stages[0].grid
        spectrum = before.spectrum(self._start(before))
        for stage, end in zip(self._stages, ends, strict=True):
            first, grid = stage.first, stage.grid
            turns, made_for_m = Turns(grid, tilts[first:end]), 0.0
            for step in range(first, end):
                if (length_m := self._lengths_m[step]) != made_for_m:
                    layer, absorber = self._absorber(stage, length_m)
                    weights, made_for_m = grid.weights(self._propagator(grid, length_m)), length_m
                if step:
                    if step == first:
                        field = _regridded(before.terms(spectrum), grid, stage.kept)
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

    def _absorber(self, stage: Stage, length_m: float) -> tuple[slice, ComplexArray]:
        """The places of the layer at the grid's top, and what a step leaves of the field there."""
        grid, layer_m = stage.grid, stage.layer_m
        middle, count = grid.size // 2, int(layer_m / grid.cell_m / 2)
        layer = slice(middle - count, middle + count)
        depths = _fade(1 - (grid.size - 1 - grid.cells[layer]) * (grid.cell_m / layer_m))
        band = np.pi / (OVERSAMPLING * self._medium.k * grid.cell_m)
        left = np.exp(-_LAYER_NEPERS * band * length_m / layer_m * depths)
        return layer, left.astype(np.complex64)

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
        return np.asarray(sums[level, rows - lowest])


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
