"""Arithmetic on angles that wrap."""

import math
from collections.abc import Sequence
from statistics import median


def wrap_360_deg(angle_deg: float) -> float:
    """The same direction in [0, 360)."""
    wrapped_deg = angle_deg % 360.0
    # A tiny negative angle rounds up to exactly 360.
    return 0.0 if wrapped_deg == 360.0 else wrapped_deg


def wrap_180_deg(angle_deg: float) -> float:
    """The same direction in [-180, 180)."""
    wrapped_deg = math.remainder(angle_deg, 360.0)
    return -180.0 if wrapped_deg == 180.0 else wrapped_deg


def median_direction_deg(angles_deg: Sequence[float]) -> float:
    """Median of directions, of which most lie within a half circle."""
    centre_deg = min(angles_deg, key=lambda a: sum(abs(wrap_180_deg(b - a)) for b in angles_deg))
    return centre_deg + median(wrap_180_deg(angle - centre_deg) for angle in angles_deg)
