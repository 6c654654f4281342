"""A VOR on its site. The currents are solved once; any number of receivers can then listen."""

import math

import numpy as np

from twin.arrays import BoolArray, ComplexArray, RealArray
from twin.station.obstacles import Cylinder, Obstacle, Point, Wire
from twin.station.vor import VorStation
from twin.vor.antennas.patterns import pattern_of
from twin.vor.antennas.sources import incident, source_of
from twin.vor.bearing import conventional_error_rad, doppler_error_rad
from twin.vor.ground import Medium
from twin.vor.obstacles import closed_forms
from twin.vor.obstacles.layout import Layout, lay_out
from twin.vor.obstacles.moments import solve_currents
from twin.vor.obstacles.radiators import Far, Radiators, Receivers
from twin.vor.signal import FM_INDEX

# 20 dB under what the antenna would give without the ground.
_NULL_SHARE = 0.1


def medium_of(station: VorStation) -> Medium:
    return Medium(station.wavelength_m, station.ground)


class Site:
    def __init__(self, station: VorStation, layout: Layout | None = None) -> None:
        self._station = station
        self._medium = medium_of(station)
        self._source = source_of(station.antenna, self._medium)
        layout = layout or lay_out(station)
        self._echoes = [self._closed_form(obstacle) for obstacle in layout.alone]
        if strands := layout.wires + layout.grids:
            self._echoes.append(solve_currents(strands, self._source, self._medium))

    def errors_deg(self, receivers: Receivers) -> RealArray:
        """Indicated less true bearing. NaN where it is unusable: in a null, or under the echoes."""
        azimuths_rad = receivers.azimuths_rad
        direct, in_null = self._direct(receivers)
        echo = sum((part.fields(self._medium, receivers) for part in self._echoes), 0 * direct)
        unusable = in_null | (np.abs(echo[0]) >= np.abs(direct[0]))
        if self._station.kind == "dvor":
            errors_rad = self._doppler_rad(receivers, np.where(unusable, 1, direct[0]))
        else:
            unusable |= np.linalg.norm(echo[1:], axis=0) >= np.linalg.norm(direct[1:], axis=0)
            errors_rad = conventional_error_rad(direct + echo, azimuths_rad)
        # Rounded, so that an empty site gives 0 and not the last digits of a float.
        return np.where(unusable, np.nan, np.degrees(errors_rad).round(9) + 0.0)

    def _closed_form(self, obstacle: Obstacle) -> Radiators:
        if isinstance(obstacle, Point):
            return closed_forms.point_echo(obstacle, self._source)
        if isinstance(obstacle, Wire):
            return closed_forms.long_wire_echo(obstacle, self._source, self._medium)
        if isinstance(obstacle, Cylinder):
            return closed_forms.tall_cylinder_echo(obstacle, self._source, self._medium)
        return closed_forms.wall_echo(obstacle, self._source, self._medium)

    def _direct(self, receivers: Receivers) -> tuple[ComplexArray, BoolArray]:
        """The three signals without obstacles, and where the ground's ray cancels them."""
        azimuths_rad, elevations_rad = receivers.azimuths_rad, self._elevations_rad(receivers)
        if isinstance(receivers, Far):
            carrier, sideband = self._source.far(receivers.elevation_rad)
            direct = np.array(
                [
                    carrier + 0 * azimuths_rad,
                    sideband * np.cos(azimuths_rad),
                    sideband * np.sin(azimuths_rad),
                ]
            )
            sizes = np.abs(direct[0])
        else:
            direct = incident(self._source, receivers.points_m)
            sizes = np.abs(direct[0]) * np.linalg.norm(receivers.points_m, axis=1)
            direct = direct * np.cos(elevations_rad)
        pattern = pattern_of(self._station.antenna, self._medium.k, "carrier")
        free = np.abs(pattern.field(np.pi / 2 - elevations_rad))
        # Towards the horizon the echoes fade with the direct field, so that null does no harm.
        above_first_lobe = (
            self._medium.k * self._station.antenna.height_m * np.sin(elevations_rad) > np.pi / 2
        )
        peak = np.abs(pattern.field(np.radians(np.arange(20.0, 91)))).max()
        in_null = ((sizes < _NULL_SHARE * free) & above_first_lobe) | (free < _NULL_SHARE * peak)
        return direct, in_null | (sizes < 1e-12 * peak)

    def _elevations_rad(self, receivers: Receivers) -> RealArray:
        if isinstance(receivers, Far):
            return np.array([receivers.elevation_rad])
        east_m, north_m, up_m = receivers.points_m.T
        return np.asarray(np.arctan2(up_m, np.hypot(east_m, north_m)))

    def _doppler_rad(self, receivers: Receivers, carrier: ComplexArray) -> RealArray:
        """Each piece of an obstacle brings the Doppler phase of its own azimuth."""
        index = FM_INDEX * np.maximum(np.cos(self._elevations_rad(receivers)), math.ulp(1))
        total_rad = np.zeros(len(carrier))
        for echo in self._echoes:
            for part, coupling in echo.couplings(self._medium, receivers):
                offsets_rad = (
                    np.arctan2(part.points_m[:, :1], part.points_m[:, 1:2]) - receivers.azimuths_rad
                )
                ratios = part.strengths[0][:, None] * coupling / carrier
                total_rad += doppler_error_rad(ratios, offsets_rad, index).sum(axis=0)
        return total_rad
