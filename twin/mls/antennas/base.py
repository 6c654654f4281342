"""What every antenna offers. Lengths are in wavelengths, from the antenna's centre."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from twin.arrays import ComplexArray, IntArray, RealArray

_POINTS_PER_ELEMENT = 32


class Drive(NamedTuple):
    """A row for each beam angle: the entries of the flattened table in use, and their voltages."""

    entries: IntArray
    weights: RealArray


class Antenna(ABC):
    """`table` has the design's field by shifter first and by state last.

    The radiators stand at `across`, towards positive angles, and `ahead`, along the boresight.
    """

    table: ComplexArray
    across: RealArray
    ahead: RealArray

    all_round = False
    sums_ports = False
    """Whether each shifter radiates through all of the table's middle axis at once."""

    best_deg = 0.0
    """Where its beam is as designed."""

    @abstractmethod
    def drive(self, beam_deg: RealArray) -> Drive:
        """With the beam held still."""

    @abstractmethod
    def radiated(self, table: ComplexArray, beam_deg: RealArray) -> ComplexArray:
        """Each radiator's field, a row for each beam angle."""

    def couple(self, waves: ComplexArray) -> ComplexArray:
        """From each radiator's path to a receiver, the paths of the table's entries."""
        return waves

    def element_gain(self, across: RealArray, ahead: RealArray) -> RealArray | float:
        """Each radiator's voltage pattern, in the direction with these cosines."""
        return 1.0

    def places(self, monitor_deg: float, port: int) -> RealArray | None:
        """The shifters as a monitor sees them side by side, in pitches; None if they are even."""
        return None

    def far_waves(self, angles_deg: RealArray) -> ComplexArray:
        """By angle and radiator, in free space."""
        angles_rad = np.radians(angles_deg)[:, None]
        across, ahead = np.sin(angles_rad), np.cos(angles_rad)
        waves = np.exp(2j * np.pi * (across * self.across + ahead * self.ahead))
        return np.asarray(waves * self.element_gain(across, ahead))

    def round_the_beam(self, table: ComplexArray, beam_deg: RealArray) -> RealArray:
        """The field's size at `offsets` from each beam angle."""
        centring = self.far_waves(beam_deg)
        fields = fft.ifft(
            self.radiated(table, beam_deg) * centring, len(self.offsets), norm="forward"
        )
        return np.asarray(fft.fftshift(np.abs(fields), axes=1))

    @cached_property
    def offsets(self) -> RealArray:
        """One period of the pattern, in the sine of the angle."""
        size = _POINTS_PER_ELEMENT * len(self.across)
        return np.asarray(fft.fftshift(fft.fftfreq(size, self.across[1] - self.across[0])))

    def offset_angles_deg(self, beam_deg: RealArray, offsets: RealArray) -> RealArray:
        """NaN outside visible space."""
        sines = np.sin(np.radians(beam_deg)) + offsets
        return np.asarray(np.degrees(np.arcsin(np.where(np.abs(sines) <= 1, sines, np.nan))))


def centred(count: int, spacing: float) -> RealArray:
    return (np.arange(count) - (count - 1) / 2) * spacing


def nearest_states(delays_turns: RealArray, bits: int) -> IntArray:
    steps = 2**bits * delays_turns
    steps += 0.5
    return np.asarray(np.floor(steps, out=steps).astype(np.int16).astype(np.uint8) & 2**bits - 1)
