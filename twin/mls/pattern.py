"""The static pattern: the beam held still, and the far field all round it."""

import math
from dataclasses import dataclass
from typing import SupportsFloat

import numpy as np
from scipy import fft

from twin.arrays import ComplexArray, RealArray
from twin.mls.array import positions_wavelengths, taper
from twin.mls.receiver import half_power_points
from twin.mls.steering import states_for
from twin.station.mls_array import LinearArray

_POINTS_PER_ELEMENT = 32
# The main beam ends at the first null, at 1.13 to 1.4 beamwidths for the usual tapers.
_MAIN_BEAM_WIDTHS = 1.5


@dataclass(frozen=True)
class BeamShape:
    """A value for each steering angle. Sidelobes are powers, relative to the beam's peak."""

    peak: RealArray
    beamwidth_deg: RealArray
    peak_sidelobe: RealArray
    mean_sidelobe: RealArray


def decibels(power: SupportsFloat) -> float:
    return 10 * math.log10(max(float(power), 1e-30))


def excitation(array: LinearArray, table: ComplexArray, steer_deg: RealArray) -> ComplexArray:
    """Each element's field, a row for each steering angle."""
    states = states_for(array, np.sin(np.radians(steer_deg))[:, None])
    return np.asarray(table[np.arange(array.shifters), states])


def far_field(
    array: LinearArray, table: ComplexArray, steer_deg: float, angles_deg: RealArray
) -> ComplexArray:
    """The field at each angle in free space, with the beam held at `steer_deg`."""
    turns = np.outer(np.sin(np.radians(angles_deg)), positions_wavelengths(array))
    return np.asarray(
        np.exp(2j * np.pi * turns) @ excitation(array, table, np.array([steer_deg]))[0]
    )


def beam_shape(array: LinearArray, table: ComplexArray, steer_deg: RealArray) -> BeamShape:
    """Over one period of the pattern, so a grating lobe does not count as a sidelobe."""
    sines = np.sin(np.radians(steer_deg))[:, None]
    centring = np.exp(2j * np.pi * positions_wavelengths(array) * sines)
    offsets, levels = _round_the_beam(array, excitation(array, table, steer_deg) * centring)
    edges = sines + np.interp(np.transpose(half_power_points(levels)), range(len(offsets)), offsets)
    edges_deg = np.degrees(np.arcsin(np.where(np.abs(edges) <= 1, edges, np.nan)))
    peak = levels.max(axis=1)
    main = _MAIN_BEAM_WIDTHS * math.radians(design_beamwidth_deg(array))
    outside = np.abs(offsets) >= min(main, -offsets[0])
    sidelobes = (levels[:, outside] / np.maximum(peak, 1e-30)[:, None]) ** 2
    widths_deg = edges_deg[:, 1] - edges_deg[:, 0]
    return BeamShape(peak, widths_deg, sidelobes.max(axis=1), sidelobes.mean(axis=1))


def design_beamwidth_deg(array: LinearArray) -> float:
    """At broadside, without errors."""
    offsets, levels = _round_the_beam(array, taper(array)[None] + 0j)
    left, right = half_power_points(levels)
    return math.degrees(float(np.nan_to_num((right - left)[0] * (offsets[1] - offsets[0]), nan=2)))


def grating_lobe_from_deg(array: LinearArray) -> float:
    """The steering angle past which a second beam appears; 90° if none ever does."""
    return math.degrees(math.asin(min(max(1 / array.spacing_wavelengths - 1, 0), 1)))


def _round_the_beam(array: LinearArray, fields: ComplexArray) -> tuple[RealArray, RealArray]:
    """Offsets in the sine of the angle, and the field's size at each."""
    size = _POINTS_PER_ELEMENT * array.elements
    offsets = fft.fftshift(fft.fftfreq(size, array.spacing_wavelengths))
    return offsets, fft.fftshift(np.abs(fft.ifft(fields, size, norm="forward")), axes=1)
