"""Finds the faults that an array already has when its baseline is learnt.

Each row is compared with an ideal shifter and with the design. A faulty row is then replaced by
our best guess at its healthy self, so that sweeps go on reporting the fault until its repair.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from twin.arrays import BoolArray, ComplexArray, RealArray
from twin.diagnosis.baseline import Baseline
from twin.diagnosis.common import coarse_slope_rad, ramp, row_gains
from twin.diagnosis.faults import Fault, ideal_row, with_stuck_bit

_NEIGHBOURS = 4
_DEAD_SHARE = 0.1
_STILL_SHARE = 0.35
_CLEAR_OF_NOISE = 16.0
# Five standard deviations of 5 % and 5° in manufacture, or of the array's own scatter if more.
_SIGMAS = 5.0
MIN_LOSS_NEPERS = 2.5 / 8.686
_MIN_TURN_RAD = np.radians(25)
_COHERENT = 0.85
# The variance of a guessed entry over its power: from the same shifter, and from its neighbours.
_GUESSED_STATE = 0.02
_GUESSED_ROW = 0.06


def inspect(
    baseline: Baseline, design: ComplexArray, ideal: ComplexArray | None = None
) -> tuple[Baseline, list[Fault]]:
    """`design` is each element's field at the monitor by the drawings, up to a common factor.

    `ideal` is a shifter's field in each state, if that is not an even delay.
    """
    states = baseline.table.shape[1]
    ideal = ideal_row(states.bit_length() - 1) if ideal is None else ideal
    dead, still = _unresponsive(baseline)
    sound = ~dead & ~still.any(axis=1)
    gains = baseline.table @ ideal.conj() / np.vdot(ideal, ideal).real
    noise = baseline.variance.mean(axis=1) / states
    expected, strayed = _against_design(gains, noise, design, sound, baseline.places)

    mending = _Mending(baseline, ideal)
    for shifter in np.flatnonzero(~sound | strayed).tolist():
        bits = np.flatnonzero(still[shifter]).tolist()
        if sound[shifter]:
            mending.scaled(shifter, gains[shifter] / expected[shifter])
        elif len(bits) == 1 and not dead[shifter]:
            mending.stuck(shifter, bits[0], expected[shifter])
        else:
            mending.lost(shifter, expected[shifter], flat=bool(dead[shifter]))
    return mending.baseline(), mending.faults


def inspect_rows(
    baseline: Baseline, design: ComplexArray, wanted: BoolArray
) -> tuple[Baseline, list[Fault]]:
    """Only these rows, and none if they are too few to compare with each other."""
    rows = np.flatnonzero(wanted)
    if len(rows) <= 2 * _NEIGHBOURS:
        return baseline, []
    table, variance = baseline.table.copy(), baseline.variance.copy()
    some = replace(
        baseline, table=table[rows], variance=variance[rows], layout=baseline.places[rows]
    )
    mended, faults = inspect(some, design[rows])
    table[rows], variance[rows] = mended.table, mended.variance
    whole = replace(mended, table=table, variance=variance, layout=baseline.layout)
    return whole, [replace(fault, shifter=int(rows[fault.shifter])) for fault in faults]


def _unresponsive(baseline: Baseline) -> tuple[BoolArray, BoolArray]:
    """The dead shifters, and by shifter and bit, the bits that leave the field where it was."""
    table, noise = baseline.table, baseline.variance.mean(axis=1)
    states = np.arange(table.shape[1])
    power = np.mean(np.abs(table) ** 2, axis=1)
    nearby = running_median(power)
    dead = (power < _DEAD_SHARE**2 * nearby + 2 * noise) & (nearby > _CLEAR_OF_NOISE * noise)
    still = []
    for bit in range(len(states).bit_length() - 1):
        moved = np.mean(np.abs(table - table[:, states ^ 1 << bit]) ** 2, axis=1)
        due = np.minimum(nearby, 2 * power) * (2 * np.sin(np.pi * 2**bit / len(states))) ** 2
        still.append(
            (moved < _STILL_SHARE**2 * due + 2 * noise) & (due > 2 * _CLEAR_OF_NOISE * noise)
        )
    return dead, np.transpose(still)


def _against_design(
    gains: ComplexArray, noise: RealArray, design: ComplexArray, sound: BoolArray, places: RealArray
) -> tuple[ComplexArray, BoolArray]:
    """What each gain should be, and which stray from that.

    Drawings are never exact, so the design is bent to follow each element's neighbours.
    """
    if sound.sum() <= 2 * _NEIGHBOURS:
        return np.where(
            sound, gains, design * np.abs(gains).max() / np.abs(design).max()
        ), sound & False
    design = design * ramp(coarse_slope_rad(sound * gains * design.conj(), places), places)
    overlaps = (gains * design.conj())[sound]
    design = design * np.exp(1j * np.angle(overlaps.sum()))
    logs = np.log((gains + 1e-30) / (design + 1e-30))
    rows = np.arange(len(gains))
    size, turn = (
        np.interp(rows, rows[sound], running_median(part[sound])) for part in (logs.real, logs.imag)
    )
    expected = design * np.exp(size + 1j * turn)
    strayed = size - logs.real > threshold((logs.real - size)[sound], MIN_LOSS_NEPERS)
    if abs(overlaps.sum()) > _COHERENT * np.abs(overlaps).sum():
        turned_rad = np.angle(gains * expected.conj())
        strayed |= np.abs(turned_rad) > threshold(turned_rad[sound], _MIN_TURN_RAD)
    else:
        expected = np.where(sound, np.abs(expected) * np.exp(1j * np.angle(gains)), expected)
    return expected, strayed & (np.abs(gains - expected) ** 2 > _SIGMAS**2 * noise)


def threshold(deviations: RealArray, least: float) -> float:
    return max(_SIGMAS * 1.48 * float(np.median(np.abs(deviations))), least)


def running_median(values: RealArray) -> RealArray:
    padded = np.pad(values, _NEIGHBOURS, mode="reflect")
    return np.asarray(np.median(sliding_window_view(padded, 2 * _NEIGHBOURS + 1), axis=1))


class _Mending:
    def __init__(self, baseline: Baseline, ideal: ComplexArray) -> None:
        self.faults: list[Fault] = []
        self._learnt = baseline
        self._table, self._variance = baseline.table.copy(), baseline.variance.copy()
        self._constant, self._constant_variance = baseline.constant, baseline.constant_variance
        self._ideal = ideal

    def baseline(self) -> Baseline:
        return replace(
            self._learnt,
            table=self._table,
            variance=self._variance,
            constant=self._constant,
            constant_variance=self._constant_variance,
        )

    def scaled(self, shifter: int, factor: complex) -> None:
        lost, turned = (
            -np.log(abs(factor)) / MIN_LOSS_NEPERS,
            abs(np.angle(factor)) / _MIN_TURN_RAD,
        )
        # Only the part that is at fault comes out: the other is this element's own.
        factor = abs(factor) if lost > turned else factor / abs(factor)
        self._table[shifter] /= factor
        self._variance[shifter] /= abs(factor) ** 2
        factors = (complex(factor),) * len(self._ideal)
        self.faults.append(
            Fault(shifter, "gain_loss" if lost > turned else "phase_drift", factors=factors)
        )

    def stuck(self, shifter: int, bit: int, expected: complex) -> None:
        """Either level fits, turned by the bit's angle; the one nearer the design is taken."""
        states, row = np.arange(len(self._ideal)), self._table[shifter]
        taken = np.array([with_stuck_bit(states, bit, level) for level in (0, 1)])
        means = self._ideal[taken].mean(axis=1)
        gains, _ = row_gains(row[None], self._ideal[taken] - means[:, None])
        level = int(np.argmin(np.abs(gains - expected)))
        mean = gains[level] * means[level]
        healthy = (row + mean)[taken[level]] * self._ideal / self._ideal[taken[level]]
        self._table[shifter] = healthy - healthy.mean()
        self._constant += complex(healthy.mean() - mean)
        self._variance[shifter] += (
            _GUESSED_STATE * abs(gains[level]) ** 2 * (taken[level] != states)
        )
        self.faults.append(Fault(shifter, "stuck_bit", bit, level))

    def lost(self, shifter: int, expected: complex, *, flat: bool) -> None:
        factors = tuple((self._table[shifter] / (expected * self._ideal)).round(3).tolist())
        self.faults.append(
            Fault(shifter, "dead") if flat else Fault(shifter, "faulty", factors=factors)
        )
        self._table[shifter] = expected * self._ideal
        self._variance[shifter] += _GUESSED_ROW * abs(expected) ** 2
        # Whatever it still radiates is in the constant, and cannot be told from the leakage.
        self._constant_variance += abs(expected) ** 2
