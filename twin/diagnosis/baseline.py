"""Learns what each healthy shifter delivers to one monitor in each state."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from twin.arrays import ComplexArray, RealArray
from twin.diagnosis.sweep import NOT_FOLLOWING, Sweep, UnusableSweepError, ideal_row

_PASSES = 4
_FRAMES_PER_UNKNOWN = 1.2
_MIN_SIGNAL_OVER_NOISE = 2.0


@dataclass(frozen=True)
class Baseline:
    """In units of the rms field of one shifter.

    Only differences between a shifter's states can be seen, so each row of `table` has zero mean,
    and `constant` holds those means together with the leakage.
    """

    table: ComplexArray
    variance: RealArray
    constant: complex
    constant_variance: float
    snr_db: float


def learn_baseline(sweeps: Sequence[Sweep]) -> Baseline:
    """Least squares with every entry free, in turn with each sweep's drift. Needs no geometry."""
    sweeps = [sweep.cleaned() for sweep in sweeps]
    counts = np.sum([sweep.counts for sweep in sweeps], axis=0)
    frames = sum(sweep.frames for sweep in sweeps)
    unknowns = counts.size - len(counts) + 1 + 4 * len(sweeps)
    if frames < _FRAMES_PER_UNKNOWN * unknowns:
        needed = round(_FRAMES_PER_UNKNOWN * unknowns)
        raise UnusableSweepError(f"a baseline needs {needed} frames, and only {frames} arrived")
    if not counts.all():
        shifter, state = np.argwhere(counts == 0)[0]
        raise UnusableSweepError(f"no frame commands shifter {shifter} to state {state}")

    table, constant = _ideal_start(max(sweeps, key=lambda sweep: sweep.frames)), 0j
    for _ in range(_PASSES):
        errors = _errors(sweeps, table, constant)
        table = table + _least_squares(sweeps, errors, counts)
        constant += complex(table.mean(axis=1).sum())
        table = table - table.mean(axis=1, keepdims=True)

    misfit = sum(float(np.vdot(e, e).real) for e in _errors(sweeps, table, constant))
    power = float(np.mean(np.abs(table) ** 2))
    noise = max(misfit / (frames - unknowns) / power, 1e-12)
    # Exact for random states, and on the safe side for an orthogonal schedule.
    per_frame = noise * frames / (frames - unknowns)
    if _MIN_SIGNAL_OVER_NOISE * np.mean(per_frame / counts) > 1:
        raise UnusableSweepError(NOT_FOLLOWING)
    return Baseline(
        table=table / np.sqrt(power),
        variance=per_frame / counts,
        constant=complex(constant / np.sqrt(power)),
        constant_variance=per_frame / frames,
        snr_db=float(-10 * np.log10(noise)),
    )


def _ideal_start(sweep: Sweep) -> ComplexArray:
    """Ideal shifters with gains from correlation, in whichever sign convention fits."""
    sums = sweep.sums(sweep.field - sweep.field.mean()) / sweep.frames
    ideal = ideal_row(sweep.bits)
    tables = [np.outer(sums @ row.conj(), row) for row in (ideal, ideal.conj())]
    return max(tables, key=lambda table: float(np.linalg.norm(table)))


def _errors(sweeps: Sequence[Sweep], table: ComplexArray, constant: complex) -> list[ComplexArray]:
    predictions = [sweep.predict(table) + constant for sweep in sweeps]
    return [s.steadied(field) - field for s, field in zip(sweeps, predictions, strict=True)]


def _least_squares(
    sweeps: Sequence[Sweep], errors: Sequence[ComplexArray], counts: RealArray
) -> ComplexArray:
    def normal(step: ComplexArray) -> ComplexArray:
        # The small ridge pins the row means, which no measurement can tell apart.
        product = np.sum([sweep.sums(sweep.predict(step)) for sweep in sweeps], axis=0).ravel()
        ridged: ComplexArray = product + 1e-6 * counts.ravel() * step
        return ridged

    sums = np.sum([s.sums(e) for s, e in zip(sweeps, errors, strict=True)], axis=0).ravel()
    operator = LinearOperator((counts.size, counts.size), normal, dtype=np.complex128)
    step, _ = cg(operator, sums, rtol=1e-4, maxiter=100)
    return step.reshape(counts.shape)
