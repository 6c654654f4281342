"""Learns what each healthy shifter delivers to one monitor in each state."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from twin.arrays import BoolArray, ComplexArray, RealArray
from twin.diagnosis.common import even_places
from twin.diagnosis.faults import ideal_row
from twin.diagnosis.sweep import NOT_FOLLOWING, Sweep, UnusableSweepError

_MIN_SIGNAL_OVER_NOISE = 2.0
_HEARD_OVER_NOISE = 4.0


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
    Q has the other sign; it is None for a detector. `layout` places shifters that are not evenly
    spaced. A ring has a baseline for each `port`, or switch position, that the monitor hears: the
    clearest holds the `others`.
    """

    table: ComplexArray
    variance: RealArray
    constant: complex
    constant_variance: float
    snr_db: float
    conjugate: bool | None
    layout: RealArray | None = None
    port: int | None = None
    others: tuple["Baseline", ...] = ()

    @property
    def places(self) -> RealArray:
        return even_places(len(self.table)) if self.layout is None else self.layout

    @property
    def heard(self) -> BoolArray:
        """The shifters whose rows are more than noise."""
        power = np.mean(np.abs(self.table) ** 2, axis=1)
        return np.asarray(power > _HEARD_OVER_NOISE * self.variance.mean(axis=1))

    @property
    def parts(self) -> tuple["Baseline", ...]:
        return (self, *self.others)

    def at(self, port: int | None) -> "Baseline | None":
        return next((part for part in self.parts if part.port == port), None)

    @staticmethod
    def joined(parts: Sequence["Baseline"]) -> "Baseline":
        first, *others = sorted((replace(p, others=()) for p in parts), key=lambda p: -p.snr_db)
        return replace(first, others=tuple(others))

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
            "layout": None if self.layout is None else self.layout.tolist(),
            "port": self.port,
            "others": [other.as_fields() for other in self.others],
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
            layout=np.array(fields["layout"]) if fields.get("layout") else None,
            port=fields.get("port"),
            others=tuple(map(cls.from_fields, fields.get("others", []))),
        )


def learn_baseline(sweeps: Sequence[Sweep], ideal: ComplexArray | None = None) -> Baseline:
    """Least squares with every entry free, in turn with each sweep's drift. Needs no geometry.

    `ideal` is roughly what a shifter gives in each state, if that is not an even delay.
    """
    ideal = ideal_row(sweeps[0].bits) if ideal is None else ideal
    sweeps = [sweep.cleaned() for sweep in sweeps]
    detected = sweeps[0].detected
    if any(sweep.detected != detected for sweep in sweeps):
        raise UnusableSweepError("some sweeps have I and Q, and others amplitude alone")
    method = _DETECTOR if detected else _COHERENT
    counts = np.sum([sweep.design.counts for sweep in sweeps], axis=0)
    frames = sum(sweep.frames for sweep in sweeps)
    unknowns = counts.size - len(counts) + 1 + 4 * len(sweeps)
    _check_enough(sweeps, counts, round(method.frames_per_unknown * unknowns))

    longest = max(range(len(sweeps)), key=lambda number: sweeps[number].frames)
    conjugate = None if detected else _is_conjugate(sweeps[longest], ideal)
    sweeps = [sweep.conjugated() for sweep in sweeps] if conjugate else sweeps
    gains = _spectral_gains(sweeps, ideal) if detected else _gains(sweeps[longest], ideal)
    table, constant = np.outer(gains, ideal), 0j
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


def _gains(sweep: Sweep, ideal: ComplexArray) -> ComplexArray:
    """Each shifter's gain if it were ideal, by correlation."""
    sums = sweep.design.sums(sweep.field - sweep.field.mean())
    return np.asarray(sums @ ideal.conj() / (sweep.frames * np.mean(np.abs(ideal) ** 2)))


def _is_conjugate(sweep: Sweep, ideal: ComplexArray) -> bool:
    as_sent, flipped = (np.linalg.norm(_gains(s, ideal)) for s in (sweep, sweep.conjugated()))
    return bool(flipped > as_sent)


def _spectral_gains(sweeps: Sequence[Sweep], ideal: ComplexArray) -> ComplexArray:
    """The same from power alone, in which two shifters' gains beat against each other."""
    beats = np.zeros((sweeps[0].shifters,) * 2, complex)
    for sweep in sweeps:
        signals = ideal.astype(np.complex64).take(sweep.states)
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
