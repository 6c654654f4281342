"""Fields that are zero on the ground, as sine series in the height, a row for each profile.

A sine transform is slower than a complex Fourier transform of the same length. So a field is kept
folded: the even cells upwards, then the odd ones downwards with their sign changed. The Fourier
transform of that, its spectrum, holds each term of the series in two places (Makhoul, 1980).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from twin.arrays import ComplexArray, IntArray, RealArray
from twin.vor.ground import phasors

_BLOCK = 16


def quick_size(cells: float) -> int:
    """At least this many cells, and quick to transform."""
    return 2 * _BLOCK * int(fft.next_fast_len(math.ceil(cells / (2 * _BLOCK)), real=True))


def to_spectrum(field: ComplexArray) -> ComplexArray:
    """In place."""
    return fft.fft(field, overwrite_x=True)


def to_field(spectrum: ComplexArray) -> ComplexArray:
    """In place."""
    return fft.ifft(spectrum, overwrite_x=True)


def _mirrored(spectrum: ComplexArray) -> ComplexArray:
    """With place m and place -m exchanged."""
    return np.concatenate([spectrum[..., :1], spectrum[..., :0:-1]], axis=-1)


@dataclass(frozen=True)
class Grid:
    """`size` cells from the ground up. Term m of a series has m half waves across them."""

    size: int
    cell_m: float

    @property
    def top_m(self) -> float:
        return self.size * self.cell_m

    @cached_property
    def waves(self) -> RealArray:
        """The vertical wavenumber of each term."""
        return np.arange(self.size) * (np.pi / self.top_m)

    @cached_property
    def cells(self) -> IntArray:
        """The cell at each place of a folded field."""
        return np.append(np.arange(0, self.size, 2), np.arange(self.size - 1, 0, -2))

    @cached_property
    def _twist(self) -> ComplexArray:
        return phasors(self.waves * (self.cell_m / 2))

    def terms(self, spectrum: ComplexArray) -> ComplexArray:
        """The size of each sine in the field."""
        twist = self._twist * np.complex64(-1j / self.size)
        return spectrum * twist.conj() + _mirrored(spectrum) * twist

    def spectrum(self, terms: ComplexArray) -> ComplexArray:
        twist = self._twist * np.complex64(self.size / 2)
        return terms * (twist * np.complex64(-1j)) + _mirrored(terms) * twist

    def weights(self, factors: ComplexArray) -> ComplexArray:
        """What `weigh` needs to multiply each term by its factor."""
        others = _mirrored(factors)
        return np.array([factors + others, (others - factors) * self._twist**2], np.complex64) / 2

    def padded(self, field: ComplexArray) -> ComplexArray:
        """A field of a lower grid with the same cells, and nothing above it."""
        half, whole = field.shape[1] // 2, np.zeros((len(field), self.size), np.complex64)
        whole[:, :half], whole[:, -half:] = field[:, :half], field[:, half:]
        return whole

    def shift(self, field: ComplexArray, jump: int) -> None:
        """The ground of one row rises by this many cells.

        What it covers is lost, and what it bares is dark.
        """
        signs, column = 1 - 2 * (self.cells % 2), np.zeros(3 * self.size, np.complex64)
        column[self.cells + self.size] = field * signs
        field[:] = signs * column.take(self.cells + self.size + jump, mode="clip")


def weigh(spectrum: ComplexArray, weights: ComplexArray) -> None:
    """In place."""
    others = _mirrored(spectrum)
    others *= weights[1]
    spectrum *= weights[0]
    spectrum += others


class Turns:
    """exp(j wave height) on a grid, for a wave of each step and row.

    It is a factor for each block of cells times one within the blocks. A product of real matrices
    multiplies those several times faster than NumPy's broadcasting does.
    """

    def __init__(self, grid: Grid, waves: RealArray) -> None:
        blocks = grid.cells.reshape(2, -1, _BLOCK)
        cells = np.hstack([blocks[:, 0] - blocks[:, 0, :1], blocks[:, :, 0] + 0.5])
        turns = phasors(waves[..., None, None] * (cells * grid.cell_m).astype(np.float32))
        self._blocks = turns[..., _BLOCK:, None].view(np.float32)
        within = turns[..., :_BLOCK]
        self._within = np.stack([within, within * np.complex64(1j)], axis=-2).view(np.float32)

    def at(self, step: int) -> ComplexArray:
        parts = self._blocks[step] @ self._within[step]
        return np.asarray(parts.reshape(len(parts), -1).view(np.complex64))
