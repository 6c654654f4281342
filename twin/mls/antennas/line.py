"""A row of elements, each with its own shifter: full, thinned, or of variphase exciters."""

import numpy as np

from twin.arrays import ComplexArray, IntArray, RealArray
from twin.diagnosis.faults import state_fields
from twin.mls.antennas.base import Antenna, Drive, centred, nearest_states
from twin.station.mls_array import PhasedLine, ThinnedArray, VariphaseArray


class Line(Antenna):
    """`grid` has the places that the steering counts, and `kept` those with a shifter."""

    def __init__(self, array: PhasedLine) -> None:
        self.bits = array.bits
        self.grid = self.across = centred(array.slots, array.pitch_wavelengths)
        self.ahead = 0 * self.across
        self.kept: IntArray | slice = slice(None)
        self.table = array.weights(array.slots)[:, None] * state_fields(array)

    def grid_states(self, sines: RealArray) -> IntArray:
        """The nearest states that point the beam at `sines`, whose last axis meets the grid."""
        return nearest_states(self.grid * sines, self.bits)

    def states(self, beam_deg: RealArray) -> IntArray:
        return self.grid_states(np.sin(np.radians(beam_deg))[:, None])[:, self.kept]

    def drive(self, beam_deg: RealArray) -> Drive:
        entries = (np.arange(len(self.table)) << self.bits) + self.states(beam_deg)
        return Drive(entries, np.ones(entries.shape))

    def radiated(self, table: ComplexArray, beam_deg: RealArray) -> ComplexArray:
        fields = np.zeros((len(beam_deg), len(self.grid)), complex)
        fields[:, self.kept] = table.take(self.drive(beam_deg).entries)
        return fields

    def couple(self, waves: ComplexArray) -> ComplexArray:
        return waves[self.kept]


class Thinned(Line):
    def __init__(self, array: ThinnedArray) -> None:
        super().__init__(array)
        self.kept = np.array(array.kept)
        self.table = np.outer(np.ones(len(self.kept)), state_fields(array))

    def places(self, monitor_deg: float, port: int) -> RealArray:
        return centred(len(self.grid), 1)[self.kept]


class Variphase(Line):
    """Shelton and Hsiao, Appendix C. Here a state is an advance, and the odd ones are 3 dB up."""

    def __init__(self, array: VariphaseArray) -> None:
        super().__init__(array)
        self._feed_turns = array.feed_curvature_deg / 360 * (self.grid / self.grid[-1]) ** 2
        self.table = self.table * np.exp(2j * np.pi * self._feed_turns)[:, None]

    def grid_states(self, sines: RealArray) -> IntArray:
        return nearest_states(-self.grid * sines - self._feed_turns, self.bits)
