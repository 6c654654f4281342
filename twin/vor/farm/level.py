"""A tower's echo at very many places of one altitude, read from a table.

At one altitude the echo depends only on the distance from the tower and on the turn of the ray.
"""

import math

import numpy as np

from twin.arrays import RealArray
from twin.vor.land import Land, Stand
from twin.vor.obstacles.radiators import Near, Radiators

# From one row to the next, the phase between a tower's top and foot turns by this much at most.
_STEP_RAD = 0.25
_LONGEST_STEP = 0.01
_TURNS_RAD = np.linspace(0, np.pi, 361)


def echo_sizes(
    land: Land, stand: Stand, tower: Radiators, altitude_m: float, places_m: RealArray
) -> RealArray:
    """The size of the carrier's echo above each place, which has an east and a north."""
    assert tower.harmonics is not None
    east_m, north_m, top_m = tower.points_m[tower.points_m[:, 2].argmax()].tolist()
    away_m, azimuth_rad = math.hypot(east_m, north_m), math.atan2(east_m, north_m)
    foot_m = land.grounds_m(np.array([east_m]), np.array([north_m]))[0]
    scale_m = max(abs(altitude_m - float(foot_m if stand.footing else land.ground_m)), top_m)
    step = min(2 * _STEP_RAD / (land.medium.k * top_m), _LONGEST_STEP)

    right_m, up_m = (places_m - [east_m, north_m]).T.astype(np.float32)
    along_m = right_m * math.sin(azimuth_rad) + up_m * math.cos(azimuth_rad)
    aside_m = np.abs(right_m * math.cos(azimuth_rad) - up_m * math.sin(azimuth_rad))
    rows = np.arcsinh(np.sqrt(along_m**2 + aside_m**2) / scale_m) / step
    columns = np.arctan2(aside_m, along_m) / float(_TURNS_RAD[1])

    distances_m = away_m + scale_m * np.sinh(step * np.arange(int(rows.max()) + 2))
    beyond = Near(land.points_m(np.array([azimuth_rad]), distances_m, altitude_m))
    strengths = (tower.strengths[0] * tower.harmonics.T).astype(np.complex64)
    by_harmonic = stand.echo(Radiators(tower.points_m, strengths))
    terms = by_harmonic.fields(land.medium, beyond).T
    cosines = np.cos(np.outer(range(terms.shape[1]), _TURNS_RAD), dtype=np.float32)
    real, imaginary = np.array([terms.real, terms.imag], np.float32) @ cosines
    return _bilinear(np.sqrt(real * real + imaginary * imaginary), rows, columns)


def _bilinear(table: RealArray, rows: RealArray, columns: RealArray) -> RealArray:
    width, flat = table.shape[1], table.ravel()
    row, column = np.floor(rows), np.minimum(np.floor(columns), width - 2)
    corners = (row * width + column).astype(int)
    across = columns - column
    upper, lower = (
        (1 - across) * flat.take(at) + across * flat.take(at + 1)
        for at in (corners, corners + width)
    )
    return np.asarray(upper + (rows - row) * (lower - upper))
