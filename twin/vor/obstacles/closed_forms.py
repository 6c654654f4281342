"""Obstacles whose currents follow from the incident field alone, so that they couple to nothing."""

import math

import numpy as np
from scipy.special import h2vp, hankel2, jvp

from twin.arrays import ComplexArray, RealArray
from twin.station.obstacles import Cylinder, Point, Wall, Wire
from twin.vor.antennas.sources import Source, incident
from twin.vor.ground import Medium
from twin.vor.obstacles.radiators import Radiators

CELLS_PER_WAVELENGTH = 10
# An endless wire's current has no limit for a wave that runs along it; a real wire's has.
_LEAST_SINE = 0.05


def cells_along(length_m: float, wavelength_m: float) -> int:
    return max(math.ceil(length_m * CELLS_PER_WAVELENGTH / wavelength_m), 4)


def _middles(start: RealArray | float, end: RealArray | float, count: int) -> RealArray:
    return np.asarray(np.linspace(start, end, 2 * count + 1)[1::2])


def point_echo(point: Point, source: Source) -> Radiators:
    place_m = np.array([[point.east_m, point.north_m, point.height_m]])
    size_m = math.sqrt(point.rcs_m2 / (4 * math.pi)) * np.exp(1j * math.radians(point.phase_deg))
    return Radiators(place_m, size_m * incident(source, place_m))


def long_wire_echo(wire: Wire, source: Source, medium: Medium) -> Radiators:
    """Each piece carries what an endless wire would. That misses the waves from the ends."""
    count, axis = (
        cells_along(wire.length_m, medium.wavelength_m),
        np.subtract(wire.end_m, wire.start_m) / wire.length_m,
    )
    points_m = _middles(np.array(wire.start_m), np.array(wire.end_m), count)
    directions = np.tile(axis, (count, 1))
    cosine = points_m[:, :2] @ axis[:2] / np.hypot(points_m[:, 0], points_m[:, 1])
    sine = np.sqrt(np.maximum(1 - cosine**2, _LEAST_SINE**2))
    response = 1 / (1j * np.pi * sine**2 * hankel2(0, medium.k * wire.radius_m * sine))
    return Radiators(
        points_m,
        incident(source, points_m, directions) * response * wire.length_m / count,
        directions,
    )


def endless_wire_envelope_deg(
    medium: Medium, antenna_m: float, wire_m: float, distance_m: float, radius_m: float,
    elevation_rad: float, angle_rad: RealArray,
) -> RealArray:  # fmt: skip
    """Gruenberg and Strait's error envelope for a level wire, a point source and perfect ground.

    `antenna_m` and `wire_m` are heights; `angle_rad` runs from the wire's axis, on the near side.
    """
    k, sine = medium.k, np.sin(angle_rad)
    gains = abs(
        complex(
            medium.height_gain(wire_m, elevation_rad) / medium.height_gain(antenna_m, elevation_rad)
        )
    )
    spread = 4 * np.sqrt(2 * sine / (np.pi * k * distance_m)) * np.abs(np.cos(angle_rad))
    lobing = np.abs(np.sin(k * antenna_m * wire_m * sine / distance_m))
    return np.asarray(np.degrees(spread * lobing * gains / np.abs(hankel2(0, k * radius_m * sine))))


def cylinder_pattern(size: float, turn_rad: RealArray) -> ComplexArray:
    """An endless cylinder, `size` wavelengths round; `turn_rad` is 0 straight behind it."""
    orders = np.arange(math.ceil(size + 4 * size ** (1 / 3)) + 3)
    terms = jvp(orders, size) / h2vp(orders, size) * np.where(orders, 2, 1)
    return np.asarray(np.polynomial.chebyshev.chebval(np.cos(turn_rad), terms))


def tall_cylinder_echo(cylinder: Cylinder, source: Source, medium: Medium) -> Radiators:
    """Each slice scatters as an endless cylinder would, after Gruenberg and Strait."""
    height_m, k = cylinder.top_m - cylinder.bottom_m, medium.k
    count, foot_m = cells_along(height_m, medium.wavelength_m), [cylinder.east_m, cylinder.north_m]
    points_m = _middles(
        np.array([*foot_m, cylinder.bottom_m]), np.array([*foot_m, cylinder.top_m]), count
    )
    curvature = np.exp(-0.5j * k * cylinder.radius_m**2 / math.hypot(*foot_m))
    strengths = incident(source, points_m) * curvature * height_m / count / (1j * np.pi)

    def pattern(azimuth_rad: RealArray) -> ComplexArray:
        # All slices see a receiver at the same azimuth.
        return cylinder_pattern(
            k * cylinder.radius_m, np.atleast_2d(azimuth_rad)[0] - math.atan2(*foot_m)
        )

    return Radiators(points_m, strengths, pattern=pattern)


def wall_echo(wall: Wall, source: Source, medium: Medium) -> Radiators:
    """Physical optics: the lit face carries twice the incident magnetic field."""
    length_m, height_m = math.dist(wall.start_m, wall.end_m), wall.top_m - wall.bottom_m
    columns, rows = (cells_along(side_m, medium.wavelength_m) for side_m in (length_m, height_m))
    feet_m = _middles(np.array(wall.start_m), np.array(wall.end_m), columns)
    points_m = np.column_stack(
        [
            np.repeat(feet_m, rows, axis=0),
            np.tile(_middles(wall.bottom_m, wall.top_m, rows), columns),
        ]
    )
    axis = np.append(np.subtract(wall.end_m, wall.start_m) / length_m, 0)
    # The current runs the way of the incident electric field. Edge on, there is none.
    axis *= np.sign(round(wall.start_m[0] * axis[1] - wall.start_m[1] * axis[0], 6))
    slant = np.hypot(points_m[:, 0], points_m[:, 1]) / np.linalg.norm(points_m, axis=1)
    cell_m2 = length_m * height_m / len(points_m)
    strengths = incident(source, points_m) * slant * cell_m2 / (1j * medium.wavelength_m)
    return Radiators(points_m, strengths, np.tile(axis, (len(points_m), 1)))
