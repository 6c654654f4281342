"""A circular array with cyclic scan: Shelton and Hsiao, Appendix H.

The third of the elements nearest the beam radiate. Element 0 is on the boresight, and the numbers
rise clockwise. The table is by shifter, switch position and state.
"""

import math
from functools import cached_property

import numpy as np

from twin.arrays import ComplexArray, RealArray
from twin.diagnosis.faults import ideal_row
from twin.mls.antennas.base import Antenna, Drive, centred, nearest_states
from twin.station.mls_array import CircularArray

_TAPER_POINTS = 1001
_POINTS_PER_ELEMENT = 32


class Ring(Antenna):
    all_round = True

    def __init__(self, array: CircularArray) -> None:
        self._array, self._radius = array, array.diameter_wavelengths / 2
        self._bearings_rad = 2 * np.pi * np.arange(array.elements) / array.elements
        self.across = self._radius * np.sin(self._bearings_rad)
        self.ahead = self._radius * np.cos(self._bearings_rad)
        self.table = np.tile(ideal_row(array.bits), (array.shifters, array.switch_positions, 1))

    def drive(self, beam_deg: RealArray) -> Drive:
        array, shifters = self._array, np.arange(self._array.shifters)
        arc_rad = 2 * np.pi / array.switch_positions
        from_first_rad = np.radians(beam_deg)[:, None] - self._bearings_rad[shifters]
        arcs = np.floor(from_first_rad / arc_rad + 0.5).astype(int)
        off_rad = arcs * arc_rad - from_first_rad
        states = nearest_states(self._radius * np.cos(off_rad), array.bits)
        rows = shifters * array.switch_positions + arcs % array.switch_positions
        # The taper is a flat array's, seen from the beam; the root evens out the crowded edges.
        taper = np.interp(
            np.sin(off_rad) / (2 * math.sin(arc_rad / 2)),
            centred(_TAPER_POINTS, 1 / _TAPER_POINTS),
            array.weights(_TAPER_POINTS),
        )
        return Drive((rows << array.bits) + states, taper * np.sqrt(np.cos(off_rad)))

    def radiated(self, table: ComplexArray, beam_deg: RealArray) -> ComplexArray:
        entries, weights = self.drive(beam_deg)
        shifters, ports = np.divmod(entries >> self._array.bits, table.shape[1])
        fields = np.zeros((len(beam_deg), len(self.across)), complex)
        np.put_along_axis(fields, ports * len(table) + shifters, table.take(entries) * weights, 1)
        return fields

    def couple(self, waves: ComplexArray) -> ComplexArray:
        return waves.reshape(self._array.switch_positions, -1).T

    def element_gain(self, across: RealArray, ahead: RealArray) -> RealArray:
        facing = (across * self.across + ahead * self.ahead) / self._radius
        return np.asarray(np.sqrt(np.maximum(facing, 0)))

    def places(self, monitor_deg: float, port: int) -> RealArray:
        arc_rad = self._bearings_rad.reshape(self._array.switch_positions, -1)[port]
        sideways = self._radius * np.sin(arc_rad - math.radians(monitor_deg))
        return np.asarray(sideways / self._array.spacing_wavelengths)

    def round_the_beam(self, table: ComplexArray, beam_deg: RealArray) -> RealArray:
        levels = np.abs(self.radiated(table, beam_deg) @ self._all_round.T)
        size = len(self.offsets)
        shifts = np.round(beam_deg / 360 * size).astype(int)[:, None]
        return np.take_along_axis(levels, (np.arange(size) + shifts) % size, axis=1)

    @cached_property
    def offsets(self) -> RealArray:
        """In radians, all round."""
        return np.linspace(-np.pi, np.pi, _POINTS_PER_ELEMENT * len(self.across), endpoint=False)

    def offset_angles_deg(self, beam_deg: RealArray, offsets: RealArray) -> RealArray:
        return np.asarray(beam_deg + np.degrees(offsets))

    @cached_property
    def _all_round(self) -> ComplexArray:
        return self.far_waves(np.degrees(self.offsets))
