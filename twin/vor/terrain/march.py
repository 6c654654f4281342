"""The field over a profile of the ground, by a split-step parabolic equation.

Heights count from the local ground, and the field is a sine series in them. A bend of the ground
tilts the field, which is exact for the narrow-angle equation. On soil the series is of
u - (du/dz)/(jkn), which is zero on the ground as u is on a conductor.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache, partial

import numpy as np

from twin.arrays import ComplexArray, IntArray, RealArray
from twin.vor.antennas.patterns import Pattern
from twin.vor.ground import Medium, phasors
from twin.vor.terrain.series import Grid, Turns, to_field, to_spectrum, weigh
from twin.vor.terrain.stages import OVERSAMPLING, STEEPEST_SLOPE, Paths, Stage

_LAYER_NEPERS = 40.0
_FADE_NEPERS, _FADE_M = 12.0, 200.0
_RAYS_AT_ONCE = 360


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
    order = np.argsort(-lasts, kind="stable")[: np.count_nonzero(lasts >= 0)]
    fields, done, whole = np.full(len(steps), np.nan, complex), 0, (lasts + 1).sum()
    for start in range(0, len(order), _RAYS_AT_ONCE):
        rows = np.sort(order[start : start + _RAYS_AT_ONCE])
        mine, count = reached[np.isin(probes.rows[reached], rows)], lasts[rows].max() + 2
        held = np.minimum(np.arange(count), lasts[rows, None] + 1)
        local = Probes(
            np.searchsorted(rows, probes.rows[mine]), probes.distances_m[mine], probes.ups_m[mine]
        )
        batch = _Batch(medium, pattern, distances_m[:count], grounds_m[rows[:, None], held], local)
        for marched in batch.run():
            advance(min((done := done + marched) / whole, 1))
        fields[mine] = batch.fields()
    return fields


def _fade(share: RealArray) -> RealArray:
    """From 0 to 1, very smoothly: the wanted field may be 45 dB under what is faded out."""
    return np.asarray(np.square(np.maximum(share, 0) * share * share))


@lru_cache(maxsize=64)
def _steepness(size: int) -> RealArray:
    """By term of a series: 0 for the waves that are wanted, and 1 for the steepest."""
    return _fade((np.arange(size) / size * OVERSAMPLING - 1) / (OVERSAMPLING - 1))


class _Batch:
    """Profiles that are marched together."""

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
        counts = np.zeros(len(grounds_m), int)
        np.maximum.at(counts, probes.rows, self._steps + 1)
        paths = Paths(medium, pattern.height_m, distances_m, grounds_m, counts, highest, steepest)
        self._stages, cells_m = list(paths.stages()), np.ones(grounds_m.shape)
        for steps, rows, grid, *_ in self._stages:
            cells_m[rows, steps.start : steps.stop + 1] = grid.cell_m
        # The ground falls before a step and rises after it, by whole cells of the grid there.
        cells_m = np.where(rises_m > 0, cells_m[:, 1:], cells_m[:, :-1])
        excess_m = np.maximum(np.abs(rises_m) - STEEPEST_SLOPE * self._lengths_m, 0)
        self._jumps = (np.sign(rises_m) * np.ceil(excess_m / cells_m)).astype(int)
        self._jumps_m = self._jumps * cells_m
        self._slopes = (rises_m - self._jumps_m) / self._lengths_m
        self._tilts = (medium.k * np.diff(self._slopes, prepend=0)).astype(np.float32)
        # What the tilts add to the phase, as a length, before each step.
        added_m = self._slopes * (self._slopes * self._lengths_m / 2 + self._jumps_m)
        self._paths_m = added_m.cumsum(axis=1) - added_m
        # Of a wave's vertical wavenumber, what the soil adds to the field at the ground.
        self._loss_m = 0j
        if medium.ground.type == "soil":
            permittivity = medium.ground.complex_permittivity(medium.wavelength_m)
            self._loss_m = 1 / (medium.k * (permittivity - 1) ** 0.5)
        self._operators = cache(partial(_operators, medium.k))
        # Where each probe is within its step, and the sum of the series there.
        at = probes.rows, self._steps
        self._beyond_m = probes.distances_m - distances_m[self._steps]
        self._drops_m = np.minimum(self._jumps_m[at], 0)
        self._feet_m = grounds_m[at] + self._drops_m + self._slopes[at] * self._beyond_m
        # To a tenth of a metre, so that probes share their heights.
        self._heights_m = (probes.ups_m - self._feet_m).round(1)
        self._sums = np.zeros(len(self._steps), complex)

    def run(self) -> Iterator[int]:
        """Marches, and yields how many steps of rows each stage took."""
        probes, widest = self._probes, max(stage.grid.size for stage in self._stages)
        terms = np.zeros((len(self._slopes), widest), np.complex64)
        order = np.argsort(probes.distances_m, kind="stable")
        bounds = np.searchsorted(self._steps[order], range(len(self._distances_m)))
        for stage in self._stages:
            places, due = np.full(len(terms), -1), dict[int, list[IntArray]]()
            places[stage.rows] = range(len(stage.rows))
            mine = order[bounds[stage.steps.start] : bounds[stage.steps.stop]]
            if (mine := mine[places[probes.rows[mine]] >= 0]).size:
                for alike in np.split(mine, np.flatnonzero(np.diff(probes.distances_m[mine])) + 1):
                    due.setdefault(self._steps[alike[0]], []).append(alike)
            for step, spectrum in self._spectra(stage, terms):
                for which in due.get(step, ()):
                    self._read(stage.grid, spectrum, places[probes.rows[which]], which)
            yield len(stage.rows) * len(stage.steps)

    def fields(self) -> ComplexArray:
        """At the probes, once the march has run."""
        at, distances_m = (self._probes.rows, self._steps), self._probes.distances_m
        k, slopes, heights_m = self._medium.k, self._slopes[at], self._heights_m
        paths_m = slopes * (heights_m + slopes * self._beyond_m / 2 + self._drops_m)
        free_m = (self._feet_m + heights_m - self._pattern.height_m) ** 2 / (2 * distances_m)
        scales = np.exp(1j * k * (free_m - paths_m - self._paths_m[at]))
        scales /= np.sqrt(1j * k / (2 * np.pi * distances_m))
        return np.where(heights_m < 0, 0, self._sums * scales)

    def _spectra(self, stage: Stage, terms: ComplexArray) -> Iterator[tuple[int, ComplexArray]]:
        """The field at the start of each step. `terms` carries it from stage to stage."""
        steps, rows, grid, kept, layer_m = stage
        turns = Turns(grid, self._tilts[rows, steps.start : steps.stop].T)
        shifts = _shifts(self._jumps, rows, steps)
        for step in steps:
            layer, absorber, weights = self._operators(grid, layer_m, self._lengths_m[step])
            if not step:
                spectrum = grid.spectrum(self._start(grid, rows))
            else:
                if step == steps.start:
                    field = _regridded(terms[rows, :kept], grid)
                else:
                    field = to_field(spectrum)
                for row, jump in shifts.get((step, "risen"), ()):
                    grid.shift(field[row], jump)
                field *= turns.at(step - steps.start)
                field[:, layer] *= absorber
                for row, jump in shifts.get((step, "falling"), ()):
                    grid.shift(field[row], jump)
                spectrum = to_spectrum(field)
            yield step, spectrum
            weigh(spectrum, weights)
        terms[rows, : grid.size], terms[rows, grid.size :] = grid.terms(spectrum), 0

    def _start(self, grid: Grid, rows: IntArray) -> ComplexArray:
        """The antenna's plane waves less their images in the first slope."""
        k, slopes, waves = self._medium.k, self._slopes[rows, :1], grid.waves
        height_m = self._pattern.height_m - np.minimum(self._jumps_m[rows, :1], 0)

        def launched(wave: RealArray) -> ComplexArray:
            thetas_rad = np.pi / 2 - np.arctan(slopes - wave / k)
            gains = self._pattern.field(thetas_rad.ravel()).reshape(thetas_rad.shape)
            phases = np.exp(1j * (k * slopes * self._pattern.height_m - wave * height_m))
            return np.asarray(gains * (1 - wave * self._loss_m) * phases)

        window = 1j / grid.top_m * np.exp(-_FADE_NEPERS * _steepness(grid.size))
        return np.asarray(window * (launched(waves) - launched(-waves)), np.complex64)

    def _read(self, grid: Grid, spectrum: ComplexArray, rows: IntArray, which: IntArray) -> None:
        """Sums the series for probes at one distance, which are in these rows of the spectrum."""
        lowest, waves, beyond_m = rows.min(), grid.waves, self._beyond_m[which[0]]
        levels_m, level = np.unique(self._heights_m[which], return_inverse=True)
        losses = (waves * self._loss_m).astype(np.complex64)
        terms = grid.terms(spectrum[lowest : rows.max() + 1])
        terms *= phasors(beyond_m / (2 * self._medium.k) * waves**2) / (1 - losses**2)
        angles_rad = levels_m.astype(np.float32)[:, None] * waves.astype(np.float32)
        sums = _times(np.sin(angles_rad), terms)
        if self._loss_m:
            sums -= 1j * _times(np.cos(angles_rad), terms * losses)
        self._sums[which] = sums[level, rows - lowest]


def _operators(
    k: float, grid: Grid, layer_m: float, length_m: float
) -> tuple[slice, ComplexArray, ComplexArray]:
    """For one step: the absorbing layer's places, what it leaves there, and free space."""
    middle, count = grid.size // 2, int(layer_m / grid.cell_m / 2)
    layer, band = slice(middle - count, middle + count), np.pi / (OVERSAMPLING * k * grid.cell_m)
    depths = _fade(1 - (grid.size - 1 - grid.cells[layer]) * (grid.cell_m / layer_m))
    left = np.exp(-_LAYER_NEPERS * band * length_m / layer_m * depths)
    faded = np.exp(-_FADE_NEPERS * length_m / _FADE_M * _steepness(grid.size))
    weights = grid.weights(faded * phasors(length_m / (2 * k) * grid.waves**2))
    return layer, left.astype(np.complex64), weights


def _times(basis: RealArray, terms: ComplexArray) -> ComplexArray:
    return np.asarray(basis @ terms.T.copy().view(np.float32)).view(np.complex64)


def _regridded(terms: ComplexArray, grid: Grid) -> ComplexArray:
    """The field on a new grid, from terms that span its lowest cells, a cell for each."""
    kept = terms.shape[1]
    terms *= np.exp(-_FADE_NEPERS * _steepness(kept)).astype(np.complex64)
    if kept == grid.size:
        return to_field(grid.spectrum(terms))
    return grid.padded(to_field(Grid(kept, grid.cell_m).spectrum(terms)))


def _shifts(
    jumps: IntArray, rows: IntArray, steps: range
) -> dict[tuple[int, str], list[tuple[int, int]]]:
    """By step, the few rows whose ground has just risen or is falling, each with its cells."""
    found: dict[tuple[int, str], list[tuple[int, int]]] = {}
    first = max(steps.start - 1, 0)
    own = jumps[rows, first : steps.stop]
    for row, step in np.argwhere(own).tolist():
        jump = int(own[row, step])
        when = (first + step + 1, "risen") if jump > 0 else (first + step, "falling")
        found.setdefault(when, []).append((row, jump))
    return found
