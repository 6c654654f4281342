"""Three-dimensional bootlace lenses, from Shelton and Hsiao's Appendix I.

The lens surface lies at (x, z) round the axis, and the feed surface at (x, −z).
"""

import math

import numpy as np
from scipy.optimize import brentq

from twin.arrays import RealArray


def air_depth(x: float, axial_z: float) -> float:
    """The air-filled lens's z at radius x: equation I-1."""

    def misfit(z: float) -> float:
        return _air_paths(x, z) - 4 * (math.hypot(x, axial_z + z) - axial_z)

    if x == 0:  # There every z fits, and this is the limit.
        return axial_z
    # The rim of the widest lens is at z = 0, which rounding must not put outside the bracket.
    return max(float(brentq(misfit, -1e-6 * axial_z, 2 * axial_z, xtol=1e-13)), 0.0)


def air_axial_depth(rim_x: float, rim_z: float) -> float:
    """Equation I-1 solved for z on the axis."""
    quarter = _air_paths(rim_x, rim_z) / 4
    return (rim_x**2 + rim_z**2 - quarter**2) / (2 * (quarter - rim_z))


def air_lines(x: RealArray, z: RealArray, axial_z: float) -> RealArray:
    """Each line's length less that of the middle one: equation I-2."""
    return np.asarray(2 * axial_z - np.hypot(x, axial_z + z))


def air_astigmatism(x: float, z: float) -> float:
    """The path error round the rim, for a feed on the rim, is this times cos 2δ."""
    return (math.sqrt(2 * x**2 + 4 * z**2) - math.hypot(x, z) - z) / 2


def fisheye_surface(polar_rad: RealArray) -> tuple[RealArray, RealArray]:
    """x and z, in a fisheye whose index is 2/(1 + r²)."""
    radius = np.sqrt(1 + np.cos(polar_rad) ** 2) - np.cos(polar_rad)
    return radius * np.sin(polar_rad), radius * np.cos(polar_rad)


def fisheye_rim_paths(rim_rad: float, turns_rad: RealArray) -> RealArray:
    """Optical paths from a feed on the rim to the lens's rim, `turns_rad` round from it.

    The fisheye is a sphere's stereographic map, so a path is an arc with a known chord.
    """
    x, z = fisheye_surface(np.array(rim_rad))
    half_chord = 2 * np.hypot(x * np.sin(turns_rad / 2), z) / (1 + x**2 + z**2)
    return np.asarray(2 * np.arcsin(np.minimum(half_chord, 1)))


def _air_paths(x: float, z: float) -> float:
    return math.hypot(x, z) + z + math.sqrt(2 * x**2 + 4 * z**2)
