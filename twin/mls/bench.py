"""Reduces a network analyser's measurements of phase shifters to their errors."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import ComplexArray, RealArray
from twin.diagnosis.faults import ideal_row


@dataclass(frozen=True)
class Reduction:
    """Rows are shifters and columns are states. A positive angle is extra delay."""

    insertion_deg: RealArray
    state_error_deg: RealArray
    loss_db: RealArray

    def errors(self) -> ComplexArray:
        """Each entry over an ideal shifter's, without the loss and the delay that all share."""
        insertion = np.exp(-1j * np.radians(self.insertion_deg))
        insertion *= np.exp(-1j * np.angle(insertion.sum()))
        gain = 10 ** ((self.loss_db.mean() - self.loss_db) / 20)
        return np.asarray(
            gain * insertion[:, None] * np.exp(-1j * np.radians(self.state_error_deg))
        )


def reduce_measurements(phase_deg: RealArray, loss_db: RealArray) -> Reduction:
    """Takes phase either as a delay or as the angle of S21, whichever fits the states."""
    ideal = ideal_row(phase_deg.shape[1].bit_length() - 1)
    readings = [np.exp(sign * np.radians(phase_deg)) / ideal for sign in (-1j, 1j)]
    errors = max(readings, key=lambda errors: float(np.abs(errors.sum(axis=1)).sum()))
    insertion_rad = np.angle(errors.sum(axis=1))
    state_rad = np.angle(errors * np.exp(-1j * insertion_rad)[:, None])
    return Reduction(-np.degrees(insertion_rad), -np.degrees(state_rad), loss_db)


def spread_deg(angles_deg: RealArray) -> float:
    """The standard deviation of directions about their mean direction."""
    phasors = np.exp(1j * np.radians(angles_deg))
    return float(np.degrees(np.angle(phasors * phasors.sum().conj()).std()))
