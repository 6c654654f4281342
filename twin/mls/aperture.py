"""From the table that a monitor learnt to the array as an aircraft sees it."""

import math
from dataclasses import dataclass

import numpy as np

from twin.arrays import ComplexArray
from twin.diagnosis.baseline import Baseline
from twin.diagnosis.common import coarse_slope_rad, fit_common, ramp, row_gains
from twin.mls.array import ideal_table
from twin.mls.paths import near_spot
from twin.station.mls import MlsMonitor, MlsStation

_MIN_FOCUS = 0.85
# How far a built entry is expected to lie from its design, as a share of it.
_BUILD_ERROR = 0.12


@dataclass(frozen=True)
class Aperture:
    """`offset_deg` is where the sweeps put the monitor, less where the survey does."""

    table: ComplexArray
    offset_deg: float


def design_at(station: MlsStation, monitor: MlsMonitor) -> ComplexArray:
    """Each element's field at the monitor in state 0, by the drawings."""
    return np.asarray(ideal_table(station.array)[:, 0] * near_spot(station, monitor).path)


def slope_as_angle_deg(station: MlsStation, monitor: MlsMonitor, slope_rad: float) -> float:
    """The change in the monitor's angle that would give this phase from shifter to shifter."""
    surveyed_deg = station.surveyed_deg(monitor)
    sine = math.sin(math.radians(surveyed_deg))
    sine += slope_rad / (2 * math.pi * station.array.spacing_wavelengths)
    return math.degrees(math.asin(min(max(sine, -1), 1))) - surveyed_deg


def learnt_aperture(
    station: MlsStation, monitor: MlsMonitor, baseline: Baseline
) -> Aperture | None:
    """None if the baseline does not look like this array at this distance.

    The modelled path comes out, and so does the slope that is left: at 150 ft, a centimetre of
    survey error would otherwise pass for 0.013° of pointing error.
    """
    design, path = ideal_table(station.array), near_spot(station, monitor).path[:, None]
    gains, energy = row_gains(baseline.table, design * path)
    weights = np.sqrt(energy)  # The beam points by voltage, not by power.
    coarse_rad = coarse_slope_rad(gains * energy)
    level = gains / ramp(coarse_rad, len(gains))
    if abs(energy @ level) <= _MIN_FOCUS * (energy @ np.abs(level)):
        return None
    scale = energy @ level / energy.sum()
    common = fit_common(level / scale, weights)
    slope_rad, gain = coarse_rad + common.slope_rad, scale * common.gain
    seen = baseline.table / (gain * ramp(slope_rad, len(gains))[:, None])
    # Where noise or a null of the ground hides an element from the monitor, its design stands.
    doubt = baseline.variance / np.abs(gain * _BUILD_ERROR * design) ** 2
    table = design + (seen - design * path) * path.conj() / (np.abs(path) ** 2 + doubt)
    return Aperture(table, slope_as_angle_deg(station, monitor, slope_rad))
