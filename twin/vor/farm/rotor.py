"""A parked rotor, as the three lightning conductors of its blades, joined at the hub."""

from functools import lru_cache

import numpy as np

from twin.arrays import ComplexArray, RealArray
from twin.station.obstacles import Turbine
from twin.vor.ground import Medium, phasors
from twin.vor.obstacles.impedance import Functions, impedance_matrix
from twin.vor.obstacles.mesh import Strand, build_mesh
from twin.vor.terrain.footings import Lit

_RADIUS_M = 0.005
_SEGMENTS_PER_WAVELENGTH = 8
# The worst pose has the rotor as a mirror, or nearly, and is narrow.
_YAWS_DEG = np.array([0, 0.75, -0.75, 1.5, -1.5, 16, -16, 24, -24])
_ROTATIONS_DEG = np.arange(0, 120, 2.0)


@lru_cache(maxsize=4)
def _solved(length_m: float, medium: Medium) -> tuple[Functions, ComplexArray]:
    """The rotor with a blade straight up. It is rigid, so one inverse serves all its poses."""
    count = max(round(_SEGMENTS_PER_WAVELENGTH * length_m / medium.wavelength_m), 2)
    tips_m = length_m * np.exp(2j * np.pi * np.arange(3) / 3)
    blades = [Strand((0, 0, 0), (tip.imag, 0, tip.real), _RADIUS_M, count) for tip in tips_m]
    mesh = build_mesh(blades, has_ground=False)
    functions = Functions(mesh, medium.k, np.arange(len(mesh.half_signs)))
    return functions, np.linalg.inv(impedance_matrix(mesh, medium.k, has_ground=False))


def rotor_fields(
    turbine: Turbine,
    lit: Lit,
    medium: Medium,
    receiver_m: RealArray,
    yaw_deg: float,
    rotations_deg: RealArray,
    ground_share: float = 1.0,
) -> ComplexArray:
    """The carrier's echo at one receiver, for each rotation.

    Yaw is the azimuth of the axis. Rotation is a blade's angle from straight up, towards yaw + 90°.
    """
    functions, inverse = _solved(turbine.rotor_diameter_m / 2, medium)
    turns = np.exp(1j * np.radians(rotations_deg))[:, None]
    # Up is the real part and across the imaginary one; on the map, north and east are.
    posed_m, along = (
        turns * (vectors[:, 2] + 1j * vectors[:, 0])
        for vectors in (functions.points_m, functions.directions)
    )
    across = np.exp(1j * np.radians(yaw_deg + 90))
    places_m = complex(turbine.north_m, turbine.east_m) + across * posed_m.imag
    heights_m, levels = turbine.hub_height_m + posed_m.real, across * along.imag
    outward_m = complex(receiver_m[1], receiver_m[0]) - places_m
    # NumPy's hypot and abs are several times slower than this.
    squares_m2 = np.square(outward_m.real) + np.square(outward_m.imag)
    away_m = np.sqrt(np.square(places_m.real) + np.square(places_m.imag))

    def ray(rises_m: RealArray) -> tuple[ComplexArray, RealArray]:
        ranges_m = np.sqrt(squares_m2 + np.square(rises_m))
        sizes = 1 / np.square(ranges_m, dtype=np.float32)
        return phasors(-medium.k * ranges_m) * sizes, rises_m / ranges_m

    (direct, _), (image, sines) = ray(receiver_m[2] - heights_m), ray(receiver_m[2] + heights_m)
    reflection = (ground_share * medium.reflection(sines.astype(np.float32))).astype(np.complex64)
    # Only the level part of a wire couples, and of that the part across the ray.
    heard = (direct + reflection * image) * (outward_m * levels.conj()).imag.astype(np.float32)
    lighting = lit.near(away_m, heights_m).carrier * ((places_m * levels.conj()).imag / away_m)
    voltages, hearing = (
        (functions.samples[0] @ field.T).astype(np.complex64) for field in (lighting, heard)
    )
    return np.asarray(-(hearing * (inverse @ voltages)).sum(axis=0))


def worst_rotor_field(
    turbine: Turbine, lit: Lit, medium: Medium, receiver_m: RealArray, ground_share: float = 1.0
) -> float:
    """The size of the echo at one receiver, in the pose that makes it largest."""
    foot_m = complex(turbine.north_m, turbine.east_m)
    outward_m = complex(receiver_m[1], receiver_m[0]) - foot_m
    mirror_deg = (np.angle(-foot_m, deg=True) + np.angle(outward_m, deg=True)) / 2
    return max(
        float(
            np.abs(
                rotor_fields(
                    turbine, lit, medium, receiver_m, yaw_deg, _ROTATIONS_DEG, ground_share
                )
            ).max()
        )
        for yaw_deg in mirror_deg + _YAWS_DEG
    )
