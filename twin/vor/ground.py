"""The wave's length and the ground beneath it."""

import math
from dataclasses import dataclass

import numpy as np

from twin.arrays import ComplexArray, RealArray
from twin.station.ground import VorGround


@dataclass(frozen=True)
class Medium:
    wavelength_m: float
    ground: VorGround

    @property
    def k(self) -> float:
        """The wavenumber, in radians a metre."""
        return 2 * math.pi / self.wavelength_m

    @property
    def has_ground(self) -> bool:
        return self.ground.type != "none"

    def reflection(self, sine: RealArray | float) -> ComplexArray:
        """For horizontal polarisation, by the sine of the grazing angle."""
        if self.ground.type != "soil":
            return np.full(np.shape(sine), -1.0 * self.has_ground, complex)
        refracted = np.sqrt(
            self.ground.complex_permittivity(self.wavelength_m) - 1 + np.square(sine)
        )
        return np.asarray((sine - refracted) / (sine + refracted))

    def height_gain(self, height_m: RealArray | float, elevation_rad: float) -> ComplexArray:
        """The far field of a source at this height together with its image."""
        sine = math.sin(elevation_rad)
        lead = np.exp(1j * self.k * sine * np.asarray(height_m))
        return np.asarray(lead + self.reflection(sine) / lead)


def phasors(phase_rad: RealArray) -> ComplexArray:
    """exp(j phase) in single precision, where sine and cosine are several times faster."""
    turns = phase_rad / (2 * np.pi)
    turns -= np.rint(turns)
    reduced = turns.astype(np.float32, copy=False) * np.float32(2 * np.pi)
    result = np.empty(reduced.shape, np.complex64)
    result.real, result.imag = np.cos(reduced), np.sin(reduced)
    return result
