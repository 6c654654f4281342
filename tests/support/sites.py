"""VOR sites for tests, at the frequency and height of the NAFEC station."""

import numpy as np

from tests.support.twins import VOR, station
from twin.vor.obstacles.radiators import Far
from twin.vor.site import Site

FOOT_M = 0.3048
POINT = {"type": "point", "height_m": 4.8768}
COUNTERPOISE = {"height_m": 4.8768, "disc_radius_m": 7.9248, "loop_height_m": 1.2192}
AZIMUTHS_DEG = np.arange(3600) / 10
ELEVATION_DEG = 1.1314
NAFEC_WIRE = ([2.9630, -77.3679, 7.8638], [28.2321, -94.4121, 7.8638], 0.0020574)


def wire(start_m, end_m, radius_m, **keys):
    return {
        "type": "wire",
        "start_m": list(map(float, start_m)),
        "end_m": list(map(float, end_m)),
        "radius_m": radius_m,
        **keys,
    }


def raised(spec, by_m):
    start_m, end_m, radius_m = spec
    return np.add(start_m, [0, 0, by_m]), np.add(end_m, [0, 0, by_m]), radius_m


def vor(obstacles=(), antenna=POINT, **keys):
    return station(
        VOR, **{"frequency_mhz": 109.0, "antenna": antenna, "obstacles": list(obstacles)} | keys
    )


def errors_deg(obstacles, elevation_deg=ELEVATION_DEG, azimuths_deg=AZIMUTHS_DEG, **keys):
    return Site(vor(obstacles, **keys)).errors_deg(
        Far(np.radians(azimuths_deg), np.radians(elevation_deg))
    )


def random_wires(seed):
    """A bent, sloping chain; a straight wire; and by turns a branch, a grounded stay or a twin."""
    rng = np.random.default_rng(seed)
    radius_m = float(rng.uniform(0.001, 0.008))

    def somewhere():
        angle_rad, distance_m = rng.uniform(0, 2 * np.pi), rng.uniform(50, 120)
        return np.array(
            [distance_m * np.sin(angle_rad), distance_m * np.cos(angle_rad), rng.uniform(6, 12)]
        )

    def onward(place_m, heading_rad):
        length_m = rng.uniform(4, 14)
        return place_m + np.array(
            [length_m * np.sin(heading_rad), length_m * np.cos(heading_rad), rng.uniform(-1.5, 1.5)]
        )

    heading_rad, chain = rng.uniform(0, 2 * np.pi), [somewhere()]
    for _ in range(3):
        heading_rad += rng.uniform(-1.5, 1.5)
        chain.append(onward(chain[-1], heading_rad))
    lone_m = somewhere()
    lone = (lone_m, onward(lone_m, rng.uniform(0, 2 * np.pi)), radius_m)
    extra = [
        (chain[3], onward(chain[3], heading_rad + 1), radius_m),
        (chain[3], onward(chain[3], heading_rad - 1) * [1, 1, 0 if seed % 2 else 1], radius_m),
    ]
    twin = [raised(lone, 0.5)] if seed % 3 == 0 else []
    return [(chain[n], chain[n + 1], radius_m) for n in range(3)] + [lone, *extra, *twin]
