"""Learns what each healthy shifter delivers to one monitor in each state."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.arrays import ComplexArray, RealArray
from twin.diagnosis.faults import ideal_row
from twin.diagnosis.sweep import NOT_FOLLOWING, Sweep, UnusableSweepError

_MIN_SIGNAL_OVER_NOISE = 2.0


@dataclass(frozen=True)
class _Method:
    passes: int
    step: float
    frames_per_unknown: float


_COHERENT = _Method(passes=4, step=1.0, frames_per_unknown=1.2)
# One real number a frame for each complex unknown, and a margin against false solutions.
_DETECTOR = _Method(passes=25, step=0.7, frames_per_unknown=4.0)


@dataclass(frozen=True)
class Baseline:
    """In units of the rms field of one shifter, and with a state as a delay.

    Only differences between a shifter's states can be seen, so each row of `table` has zero mean,
    and `constant` holds those means together with the leakage. `conjugate` says that the monitor's
    Q has the other sign; it is None for a detector.
    """

    table: ComplexArray
    variance: RealArray
    constant: complex
    constant_variance: float
    snr_db: float
    conjugate: bool | None

    def as_fields(self) -> dict[str, Any]:
        """For JSON."""
        return {
            "real": self.table.real.tolist(),
            "imag": self.table.imag.tolist(),
            "variance": self.variance.tolist(),
            "constant": [self.constant.real, self.constant.imag],
            "constant_variance": self.constant_variance,
            "snr_db": self.snr_db,
            "conjugate": self.conjugate,
        }

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "Baseline":
        return cls(
            table=np.array(fields["real"]) + 1j * np.array(fields["imag"]),
            variance=np.array(fields["variance"]),
            constant=complex(*fields["constant"]),
            constant_variance=fields["constant_variance"],
            snr_db=fields["snr_db"],
            conjugate=fields["conjugate"],
        )


def learn_baseline(sweeps: Sequence[Sweep]) -> Baseline:
    """Least squares with every entry free, in turn with each sweep's drift. Needs no geometry."""
    sweeps = [sweep.cleaned() for sweep in sweeps]
    detected = sweeps[0].detected
    if any(sweep.detected != detected for sweep in sweeps):
        raise UnusableSweepError("some sweeps have I and Q, and others amplitude alone")
    method = _DETECTOR if detected else _COHERENT
    counts = np.sum([sweep.design.counts for sweep in sweeps], axis=0)
    frames = sum(sweep.frames for sweep in sweeps)
    unknowns = counts.size - len(counts) + 1 + 4 * len(sweeps)
    _check_enough(sweeps, counts, round(method.frames_per_unknown * unknowns))

    conjugate = None if detected else _is_conjugate(max(sweeps, key=lambda sweep: sweep.frames))
    sweeps = [sweep.conjugated() for sweep in sweeps] if conjugate else sweeps
    gains = _spectral_gains(sweeps) if detected else _gains(max(sweeps, key=lambda s: s.frames))
    table, constant = np.outer(gains, ideal_row(sweeps[0].bits)), 0j
    for _ in range(method.passes):
        table = table + method.step * _least_squares(
            sweeps, _errors(sweeps, table, constant), counts
        )
        constant += complex(table.mean(axis=1).sum())
        table = table - table.mean(axis=1, keepdims=True)

    misfit = sum(float(np.vdot(e, e).real) for e in _errors(sweeps, table, constant))
    spare = frames - unknowns * (2 if detected else 1)
    sweeps[0].check_noise(misfit / spare, table)
    power = float(np.mean(np.abs(table) ** 2))
    noise = max(misfit / spare / power, 1e-12)
    # Exact for random states, and on the safe side for an orthogonal schedule.
    per_frame = noise * frames / spare
    if _MIN_SIGNAL_OVER_NOISE * np.mean(per_frame / counts) > 1:
        raise UnusableSweepError(NOT_FOLLOWING)
    return Baseline(
        table=table / np.sqrt(power),
        variance=per_frame / counts,
        constant=complex(constant / np.sqrt(power)),
        constant_variance=per_frame / frames,
        snr_db=float(-10 * np.log10(noise / (2 if detected else 1))),
        conjugate=conjugate,
    )


def _check_enough(sweeps: Sequence[Sweep], counts: RealArray, needed: int) -> None:
    different = len({row.tobytes() for sweep in sweeps for row in sweep.states})
    if different < needed:
        raise UnusableSweepError(
            f"a baseline needs {needed} different frames, and only {different} arrived: "
            "send more sweeps, each with a new mask"
        )
    if not counts.all():
        shifter, state = np.argwhere(counts == 0)[0]
        raise UnusableSweepError(f"no frame commands shifter {shifter} to state {state}")
    if not any(sweep.design.separates() for sweep in sweeps):
        raise UnusableSweepError("the schedule drives two shifters too much alike")


def _gains(sweep: Sweep) -> ComplexArray:
    """Each shifter's gain if it were ideal, by correlation."""
    sums = sweep.design.sums(sweep.field - sweep.field.mean())
    return np.asarray(sums @ ideal_row(sweep.bits).conj() / sweep.frames)


def _is_conjugate(sweep: Sweep) -> bool:
    return bool(np.linalg.norm(_gains(sweep.conjugated())) > np.linalg.norm(_gains(sweep)))


def _spectral_gains(sweeps: Sequence[Sweep]) -> ComplexArray:
    """The same from power alone, in which two shifters' gains beat against each other."""
    beats = np.zeros((sweeps[0].shifters,) * 2, complex)
    for sweep in sweeps:
        signals = ideal_row(sweep.bits).astype(np.complex64).take(sweep.states)
        power = (np.abs(sweep.field) ** 2).astype(np.float32)
        beats += (signals.conj().T * (power - power.mean())) @ signals
    return np.asarray(np.linalg.eigh(beats)[1][:, -1])


def _errors(sweeps: Sequence[Sweep], table: ComplexArray, constant: complex) -> list[ComplexArray]:
    return [sweep.errors(sweep.design.predict(table) + constant) for sweep in sweeps]


def _least_squares(
    sweeps: Sequence[Sweep], errors: Sequence[ComplexArray], counts: RealArray
) -> ComplexArray:
    from scipy.sparse.linalg import LinearOperator, cg  # Slow to load, and seldom needed.

    designs = [sweep.design for sweep in sweeps]

    def normal(step: ComplexArray) -> ComplexArray:
        # The small ridge pins the row means, which no measurement can tell apart.
        product = np.sum([design.sums(design.predict(step)) for design in designs], axis=0)
        return np.asarray(product.ravel() + 1e-6 * counts.ravel() * step)

    sums = np.sum([d.sums(e) for d, e in zip(designs, errors, strict=True)], axis=0).ravel()
    operator = LinearOperator((counts.size, counts.size), normal, dtype=np.complex128)
    step, _ = cg(operator, sums, rtol=1e-4, maxiter=100)
    return step.reshape(counts.shape)
