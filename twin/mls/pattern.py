"""The static pattern: the beam held still, and the far field all round it."""

import math
from dataclasses import dataclass
from typing import SupportsFloat

import numpy as np

from twin.arrays import ComplexArray, RealArray
from twin.mls.antennas.kinds import antenna_of
from twin.mls.receiver import half_power_points
from twin.station.mls_array import LinearArray, MlsArray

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


def excitation(array: MlsArray, table: ComplexArray, steer_deg: RealArray) -> ComplexArray:
    """Each radiator's field, a row for each steering angle."""
    return antenna_of(array).radiated(table, steer_deg)


def far_field(
    array: MlsArray, table: ComplexArray, steer_deg: float, angles_deg: RealArray
) -> ComplexArray:
    """The field at each angle in free space, with the beam held at `steer_deg`."""
    [fields] = excitation(array, table, np.array([steer_deg]))
    return np.asarray(antenna_of(array).far_waves(angles_deg) @ fields)


def beam_shape(array: MlsArray, table: ComplexArray, steer_deg: RealArray) -> BeamShape:
    """Over one period of the pattern, so the radiators' grating lobe is not a sidelobe."""
    antenna = antenna_of(array)
    offsets, levels = antenna.offsets, antenna.round_the_beam(table, steer_deg)
    edges = np.interp(np.transpose(half_power_points(levels)), range(len(offsets)), offsets)
    edges_deg = antenna.offset_angles_deg(steer_deg[:, None], edges)
    peak = levels.max(axis=1)
    main = _MAIN_BEAM_WIDTHS * math.radians(design_beamwidth_deg(array))
    outside = np.abs(offsets) >= min(main, -offsets[0])
    sidelobes = (levels[:, outside] / np.maximum(peak, 1e-30)[:, None]) ** 2
    widths_deg = edges_deg[:, 1] - edges_deg[:, 0]
    return BeamShape(peak, widths_deg, sidelobes.max(axis=1), sidelobes.mean(axis=1))


def design_beamwidth_deg(array: MlsArray) -> float:
    """At broadside, without errors."""
    antenna = antenna_of(array)
    offsets, levels = (
        antenna.offsets,
        antenna.round_the_beam(antenna.table, np.array([antenna.best_deg])),
    )
    left, right = half_power_points(levels)
    return math.degrees(float(np.nan_to_num((right - left)[0] * (offsets[1] - offsets[0]), nan=2)))


def grating_lobe_from_deg(array: LinearArray) -> float:
    """The steering angle past which a second beam appears; 90° if none ever does."""
    return math.degrees(math.asin(min(max(1 / array.spacing_wavelengths - 1, 0), 1)))
