"""A two-course range by brute force: three currents in time, delayed by their distances."""

import numpy as np
from scipy.optimize import brentq

_CYCLE_RAD = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_FAR_WAVELENGTHS = 1e6


def lobes(azimuth_deg, ratio=2.0, spacing_deg=120.0, **imbalance):
    """The amplitudes of the right lobe and of the left."""
    current, centre, keying = (
        1 + imbalance.get(f"{name}_percent", 0) / 100 for name in ("current", "centre", "keying")
    )
    azimuth_rad, amplitudes = np.radians(azimuth_deg), []
    east, north = _FAR_WAVELENGTHS * np.array([np.sin(azimuth_rad), np.cos(azimuth_rad)])
    for key, strength in ((1, keying), (-1, 1)):
        loops = [
            (-spacing_deg / 360, key, 90),
            (0, ratio * centre, imbalance.get("centre_phase_deg", 0)),
            (spacing_deg / 360, key * current, imbalance.get("phase_deg", 0) - 90),
        ]
        field = sum(
            size * np.cos(_CYCLE_RAD + np.radians(lead_deg) - 2 * np.pi * np.hypot(east - x, north))
            for x, size, lead_deg in loops
        )
        amplitudes.append(strength * np.sqrt(2 * np.mean(field**2)))
    return amplitudes


def course_deg(**keys):
    return brentq(lambda at_deg: np.subtract(*lobes(at_deg, **keys)), -15, 15)


def reading_deg(azimuth_deg, **imbalance):
    """Where the reference antenna, balanced, gives the ratio of lobes that is heard here."""
    heard = np.divide(*lobes(azimuth_deg, **imbalance))
    return brentq(lambda at_deg: np.divide(*lobes(at_deg)) - heard, -40, 40)
