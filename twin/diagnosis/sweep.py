"""One sweep as measured, and how far it strays from a prediction."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from twin.arrays import BoolArray, ComplexArray, IntArray, RealArray, Samples
from twin.diagnosis.design import Design, SparseDesign, design_for

NOT_FOLLOWING = (
    "the readings do not follow the commands: the monitor is dead, too noisy or out of step"
)

# Coded frames add up like noise, which passes this multiple of its median size once in 2^36.
_SPIKE_OVER_MEDIAN = 6.0
_DRIFT_DEGREE = 3
_MAX_FADE = 0.1
_MAX_DETECTOR_NOISE = 0.5


class UnusableSweepError(ValueError):
    """The sweep supports no verdict; the message says why."""


@dataclass(frozen=True)
class Sweep:
    """The frames that arrived, a row of `states` each. `field` is I + jQ, or a real amplitude."""

    states: IntArray
    field: Samples
    elapsed_s: RealArray
    bits: int

    @property
    def frames(self) -> int:
        return int(self.states.shape[0])

    @property
    def shifters(self) -> int:
        return int(self.states.shape[1])

    @property
    def detected(self) -> bool:
        """Whether the monitor is a detector, which loses the phase."""
        return not np.iscomplexobj(self.field)

    @cached_property
    def design(self) -> Design:
        return design_for(self.states, self.bits)

    def keep(self, wanted: BoolArray) -> "Sweep":
        if wanted.all():
            return self
        return Sweep(self.states[wanted], self.field[wanted], self.elapsed_s[wanted], self.bits)

    def conjugated(self) -> "Sweep":
        return replace(self, field=self.field.conj())

    def cleaned(self) -> "Sweep":
        """Without spikes and at unit level, whatever the monitor's unit."""
        if self.frames < 2 * self.shifters:
            raise UnusableSweepError(
                f"only {self.frames} usable frames arrived, and {self.shifters} shifters need at "
                f"least {2 * self.shifters}"
            )
        if self.detected and np.mean(self.field < 0) > 0.1:
            raise UnusableSweepError("amplitudes are negative: send them linear, not in dB")
        with np.errstate(all="ignore"):
            field = self.field / np.median(np.abs(self.field))
            size = np.abs(field)
            wanted = size < _SPIKE_OVER_MEDIAN
            if not wanted.all() and isinstance(self.design, SparseDesign):
                # Other schedules may sweep a beam over the monitor, and those frames are the best.
                wanted |= size < 2 * np.quantile(size, 0.995)
        if wanted.mean() < 0.5:
            raise UnusableSweepError("the monitor reads nothing")
        return replace(self, field=field).keep(wanted)

    def errors(self, predicted: ComplexArray) -> ComplexArray:
        """Readings less prediction, once the monitor's own gain is taken out as a cubic in time.

        A detector sees only the half of an error that is in phase with the field. Doubling that
        half gives an error that is right on average, with twice the noise.
        """
        size = np.abs(predicted)
        expected = size if self.detected else predicted
        basis = self._drift_basis
        normal = (basis * size**2) @ basis.T
        gain = np.linalg.lstsq(normal, basis @ (expected.conj() * self.field))[0] @ basis
        strength = np.abs(gain)
        if not strength.min() > _MAX_FADE * strength.max():
            raise UnusableSweepError(NOT_FOLLOWING)
        errors: ComplexArray = self.field / gain - expected
        return 2 * errors * predicted / np.maximum(size, 1e-30) if self.detected else errors

    def check_noise(self, noise: float, table: ComplexArray) -> None:
        """A detector that reads nonsense shrinks no row, so only its noise gives it away."""
        if (
            self.detected
            and noise > _MAX_DETECTOR_NOISE * np.sum(np.abs(table) ** 2) / 2**self.bits
        ):
            raise UnusableSweepError(NOT_FOLLOWING)

    @cached_property
    def _drift_basis(self) -> RealArray:
        time = (self.elapsed_s - self.elapsed_s.min()) / (np.ptp(self.elapsed_s) or 1.0)
        return np.polynomial.legendre.legvander(2 * time - 1, _DRIFT_DEGREE).T
