"""One sweep as measured, and the sums over it that every estimate uses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from twin.arrays import BoolArray, ComplexArray, IntArray, RealArray

# Coded frames add up like noise, which passes this multiple of its median size once in 2^36.
_SPIKE_OVER_MEDIAN = 6.0
_DRIFT_DEGREE = 3
_MAX_FADE = 0.1


class UnusableSweepError(ValueError):
    """The sweep supports no verdict; the message says why."""


@dataclass(frozen=True)
class Sweep:
    """The frames that arrived: `states` has a row for each, and `field` is I + jQ."""

    states: IntArray
    field: ComplexArray
    elapsed_s: RealArray
    bits: int

    @property
    def frames(self) -> int:
        return int(self.states.shape[0])

    @property
    def shifters(self) -> int:
        return int(self.states.shape[1])

    def keep(self, wanted: BoolArray) -> "Sweep":
        if wanted.all():
            return self
        return Sweep(self.states[wanted], self.field[wanted], self.elapsed_s[wanted], self.bits)

    def cleaned(self) -> "Sweep":
        """Without spikes and at unit level, whatever the monitor's unit."""
        if self.frames < 2 * self.shifters:
            raise UnusableSweepError(
                f"only {self.frames} usable frames arrived, and {self.shifters} shifters need at "
                f"least {2 * self.shifters}"
            )
        with np.errstate(all="ignore"):
            level = np.median(np.abs(self.field))
            field = self.field / level
            wanted = np.abs(field) < _SPIKE_OVER_MEDIAN
        if wanted.mean() < 0.5:
            raise UnusableSweepError("the monitor reads nothing")
        return Sweep(self.states, field, self.elapsed_s, self.bits).keep(wanted)

    @cached_property
    def design(self) -> "sparse.csr_array[np.float64]":
        """Frames by table entries: 1 where that shifter was in that state."""
        columns = self.states + (np.arange(self.shifters, dtype=np.int32) << self.bits)
        starts = np.arange(0, columns.size + 1, self.shifters, dtype=np.int32)
        shape = (self.frames, self.shifters << self.bits)
        return sparse.csr_array((np.ones(columns.size), columns.ravel(), starts), shape=shape)

    @cached_property
    def counts(self) -> RealArray:
        """How many frames had each shifter in each state."""
        return np.asarray(self.design.sum(axis=0)).reshape(self.shifters, -1)

    def predict(self, table: ComplexArray) -> ComplexArray:
        """The field in each frame, from each shifter's field in each state."""
        return _as_complex(self.design @ _as_pairs(table))

    def sums(self, values: ComplexArray) -> ComplexArray:
        """For each shifter and state, the sum of `values` over its frames."""
        return _as_complex(self.design.T @ _as_pairs(values)).reshape(self.shifters, -1)

    @cached_property
    def _drift_basis(self) -> RealArray:
        span_s = np.ptp(self.elapsed_s)
        time = (self.elapsed_s - self.elapsed_s.min()) / (span_s or 1.0)
        return np.polynomial.legendre.legvander(2 * time - 1, _DRIFT_DEGREE)

    def steadied(self, predicted: ComplexArray) -> ComplexArray:
        """The readings without the monitor's own gain and phase, fitted as a cubic in time."""
        basis = self._drift_basis
        normal = basis.T @ (np.abs(predicted[:, None]) ** 2 * basis)
        gain = basis @ np.linalg.lstsq(normal, (predicted.conj() * self.field) @ basis)[0]
        size = np.abs(gain)
        if not size.min() > _MAX_FADE * size.max():
            raise UnusableSweepError(NOT_FOLLOWING)
        steady: ComplexArray = self.field / gain
        return steady

    def worst_correlation(self) -> float:
        """The largest correlation between the signals of two ideal shifters."""
        signals = ideal_row(self.bits).astype(np.complex64)[self.states]
        signals -= signals.mean(axis=0)
        norms = np.linalg.norm(signals, axis=0)
        if norms.min() < 0.1:
            return 1.0
        correlation = np.abs(signals.conj().T @ signals) / np.outer(norms, norms)
        np.fill_diagonal(correlation, 0)
        return float(correlation.max())


NOT_FOLLOWING = (
    "the readings do not follow the commands: the monitor is dead, too noisy or out of step"
)


def ideal_row(bits: int) -> ComplexArray:
    """An ideal shifter's field in each state; a state is a delay."""
    row: ComplexArray = np.exp(-2j * np.pi * np.arange(2**bits) / 2**bits)
    return row


# SciPy would copy the real matrix to a complex one for every product.
def _as_pairs(values: ComplexArray) -> RealArray:
    return np.ascontiguousarray(values, np.complex128).view(np.float64).reshape(-1, 2)


def _as_complex(pairs: RealArray) -> ComplexArray:
    return np.ascontiguousarray(pairs).view(np.complex128).ravel()
