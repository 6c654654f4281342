"""The centre of a wide obstacle, whose echo seems to come from elsewhere.

A point's ripple fits best at the near face of a silo. A Doppler VOR sees little but its shadow, and
the point then stands several radii too far out.
"""

from itertools import product

import numpy as np

from twin.arrays import ComplexArray, RealArray
from twin.flightcheck.echoes import Echo, Orbit, forms
from twin.vor.obstacles.closed_forms import cylinder_pattern

_WIDEST_RADIUS_M = 8.0
_SHADOW_RADII = 7.0
_NEAREST_M = 10.0
# A cylinder has more freedom than a point, so it must explain clearly more: as a share of the
# point's, or for a Doppler VOR, where the two differ little, in variances of the noise.
_LEAST_GAIN = 0.15
_LEAST_VARIANCES = 6.0
_MOST_SAMPLES = 4000


def as_cylinder(orbit: Orbit, values_deg: RealArray, point: Echo) -> Echo | None:
    """The centre of the best cylinder near the point or its mirror; None if the point will do."""
    step_m = 2 * np.pi / orbit.k / 8
    radii_m = np.arange(step_m, _WIDEST_RADIUS_M, step_m)
    nearer_m, farther_m = (_SHADOW_RADII, 0.3) if orbit.doppler else (0.3, 1.2)
    distances_m = point.distance_m + np.arange(
        max(-nearer_m * _WIDEST_RADIUS_M, _NEAREST_M - point.distance_m),
        farther_m * _WIDEST_RADIUS_M,
        step_m * (2 if orbit.doppler else 1),
    )
    rows = slice(None, None, -(-len(values_deg) // _MOST_SAMPLES))
    orbit, values_deg = orbit[rows], values_deg[rows].astype(np.float32)
    nudge_rad = 0.5 / (orbit.k * point.distance_m)
    best_energy, best, point_energy = 0.0, point, 0.0
    for side_rad in (point.azimuth_rad, point.azimuth_rad + np.pi):
        turns_rad = side_rad - orbit.azimuths_rad
        patterns = np.column_stack(
            [np.ones(len(turns_rad)), *(cylinder_pattern(orbit.k * r, turns_rad) for r in radii_m)]
        ).astype(np.complex64)
        for nudge, form in product((0, -1, 1), forms(point)):
            echo = form._replace(azimuth_rad=side_rad + nudge * nudge_rad)
            energies = _energies(orbit.ripple(echo, distances_m), patterns, values_deg)
            point_energy = max(point_energy, float(energies[:, 0].max()))
            if (energy := float(energies.max())) > best_energy:
                distance_m = float(distances_m[energies.max(axis=1).argmax()])
                best_energy, best = energy, echo._replace(distance_m=distance_m)
    least = _LEAST_VARIANCES * values_deg.var() if orbit.doppler else _LEAST_GAIN * point_energy
    return best if best_energy - point_energy > least else None


def _energies(ripples: ComplexArray, patterns: ComplexArray, values_deg: RealArray) -> RealArray:
    """What each distance, with each pattern, explains."""
    norms = np.square(np.abs(ripples)) @ np.square(np.abs(patterns))
    return np.asarray(2 * np.square(np.abs((ripples * values_deg) @ patterns)) / norms)
