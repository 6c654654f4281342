"""A row of elements behind a Rotman lens, scanned by commutating its beam ports.

Four neighbouring ports are on at once, as in Shelton and Hsiao's amplitude scan. They print no
weights; ours follow a cubic B-spline. The table has one entry for each port.
"""

import numpy as np

from twin.arrays import ComplexArray, RealArray
from twin.mls.antennas.base import Antenna, Drive, centred
from twin.mls.lenses.rotman import RotmanLens
from twin.station.mls_array import LensArray


class Lens(Antenna):
    """Raises ParameterError if the lens cannot focus."""

    def __init__(self, array: LensArray) -> None:
        self._array = array
        self.across = centred(array.elements, array.spacing_wavelengths)
        self.ahead = 0 * self.across
        self.table = np.ones((array.ports, 1), complex)
        sines = centred(array.ports, array.port_step)
        focal_length = array.focal_length_wavelengths or array.length_wavelengths
        errors = RotmanLens(array.focus_deg, array.focal_ratio).path_errors(
            self.across / focal_length, np.degrees(np.arcsin(sines))
        )
        # Blending the ports tapers the aperture too, so each port lights it that much more evenly.
        lit = array.weights(array.elements) / np.sinc(self.across * array.port_step) ** 4
        delays = np.outer(sines, self.across) + focal_length * errors
        self._beams: ComplexArray = lit * np.exp(-2j * np.pi * delays)

    def drive(self, beam_deg: RealArray) -> Drive:
        count = self._array.ports
        place = np.sin(np.radians(beam_deg))[:, None] / self._array.port_step + (count - 1) / 2
        ports = np.floor(place).astype(int) + np.arange(-1, 3)
        apart = np.abs(ports - place)
        weights = ((2 - apart) ** 3 - 4 * np.maximum(1 - apart, 0) ** 3) / 6
        return Drive(ports.clip(0, count - 1), weights * ((ports >= 0) & (ports < count)))

    def radiated(self, table: ComplexArray, beam_deg: RealArray) -> ComplexArray:
        ports, weights = self.drive(beam_deg)
        return np.asarray(np.einsum("bp,bpe->be", table.take(ports) * weights, self._beams[ports]))

    def couple(self, waves: ComplexArray) -> ComplexArray:
        return self._beams @ waves
