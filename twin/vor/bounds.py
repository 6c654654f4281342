"""The published rules of thumb for single obstacles, to set beside the model's result."""

import math

import numpy as np

from twin.station.obstacles import Obstacle, Point, Wire
from twin.station.vor import VorStation
from twin.vor.antennas.patterns import pattern_of
from twin.vor.obstacles.closed_forms import endless_wire_envelope_deg
from twin.vor.obstacles.scalloping import echo_ratio, largest_scalloping_deg
from twin.vor.site import medium_of

_LEVEL_SLOPE = 0.02


def rule_of_thumb_deg(
    station: VorStation, obstacle: Obstacle, elevation_rad: float
) -> float | None:
    """For a point, the handbook's scalloping; for a level wire, the peak if it were endless."""
    medium = medium_of(station)
    if station.kind == "dvor" or elevation_rad <= 0:
        return None
    if isinstance(obstacle, Point):
        sideband = pattern_of(station.antenna, medium.k, "sideband")
        return largest_scalloping_deg(echo_ratio(sideband, medium, obstacle, elevation_rad))
    if not (isinstance(obstacle, Wire) and medium.has_ground):
        return None
    (east_m, north_m, up_m), span_m = (
        obstacle.start_m,
        np.subtract(obstacle.end_m, obstacle.start_m),
    )
    distance_m = abs(east_m * span_m[1] - north_m * span_m[0]) / obstacle.length_m
    # The formula needs the wire to be level, and far off against its height.
    if abs(span_m[2]) > _LEVEL_SLOPE * obstacle.length_m or distance_m < 4 * max(
        up_m, station.antenna.height_m
    ):
        return None
    angles_rad = np.linspace(0.01, math.pi / 2, 900)
    geometry = (station.antenna.height_m, up_m + span_m[2] / 2, distance_m, obstacle.radius_m)
    return float(endless_wire_envelope_deg(medium, *geometry, elevation_rad, angles_rad).max())
