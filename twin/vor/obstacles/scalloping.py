"""The bounds of Sengupta's handbook on the scalloping that one point scatterer causes."""

import math

import numpy as np

from twin.arrays import RealArray
from twin.station.obstacles import Point
from twin.vor.antennas.patterns import Pattern
from twin.vor.ground import Medium


def echo_ratio(
    sideband: Pattern, medium: Medium, point: Point, elevation_rad: float, *, far_zone: bool = False
) -> float:
    """The handbook's x: the echo over the direct sideband.

    The handbook takes the scatterer to be in the far zone, which fails for a tall mast.
    """
    distance_m = math.hypot(point.east_m, point.north_m)
    if far_zone:
        towards_rad = np.array(math.atan2(point.height_m, distance_m))
        lit = sideband.over_ground(medium, towards_rad) / math.hypot(distance_m, point.height_m)
    else:
        lit = sideband.at(medium, np.array(distance_m), np.array(point.height_m))
    echo = (
        math.sqrt(point.rcs_m2 / (4 * math.pi))
        * lit
        * medium.height_gain(point.height_m, elevation_rad)
    )
    return float(abs(echo) / (abs(sideband.over_ground(medium, np.array(elevation_rad))) + 1e-30))


def bounds_deg(ratio: float, offset_rad: RealArray) -> tuple[RealArray, RealArray]:
    """The error with the echo in phase and in antiphase, by azimuth from the scatterer."""
    across, along = ratio * np.sin(offset_rad), ratio * np.cos(offset_rad)
    return -np.degrees(np.arctan2(across, 1 + along)), np.degrees(np.arctan2(across, 1 - along))


def largest_scalloping_deg(ratio: float) -> float | None:
    """None when the echo outweighs the direct signal, and the bearing is unusable."""
    if ratio >= 1:
        return None
    return float(bounds_deg(ratio, np.array(math.acos(ratio)))[1])
