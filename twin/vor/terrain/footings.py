"""What stands on the terrain: how it is lit, and how its echo is heard.

Each obstacle has a frame of its own, with level ground at its foot. Its currents follow from the
marched field there, and it is heard by a direct ray and one off that ground.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import ComplexArray, RealArray
from twin.station.ground import VorGround
from twin.vor.antennas.sources import Radial
from twin.vor.ground import Medium, phasors
from twin.vor.obstacles.radiators import Far, Near, Radiators, Receivers
from twin.vor.terrain.hills import EARTH_M

_FAR_M = 1e6
_NO_GROUND = VorGround(type="none")


@dataclass(frozen=True)
class Lit:
    """The antenna as one obstacle sees it: `fields`, over exp(-jkR)/R, at `heights_m` on it.

    `antenna_m` is the antenna's height in the obstacle's frame. The sidebands go as the carrier.
    """

    k: float
    antenna_m: float
    heights_m: RealArray
    fields: ComplexArray

    def near(self, distance_m: RealArray, height_m: RealArray) -> Radial:
        range_m = np.sqrt(np.square(distance_m) + np.square(height_m - self.antenna_m))
        wave = phasors(-self.k * range_m) / range_m
        carrier = np.interp(height_m, self.heights_m, self.fields) * wave
        return Radial(carrier, carrier, 0 * carrier)


def places_m(receivers: Receivers, far_m: float = _FAR_M) -> RealArray:
    """East, north and up of each receiver. Those in the far field are put `far_m` away."""
    if not isinstance(receivers, Far):
        return receivers.points_m
    azimuths_rad = receivers.azimuths_rad
    rises = np.full(len(azimuths_rad), np.tan(receivers.elevation_rad))
    return np.asarray(far_m * np.array([np.sin(azimuths_rad), np.cos(azimuths_rad), rises]).T)


@dataclass(frozen=True)
class Footing:
    """A place on the terrain. `prominence_m` is how far the ground falls away round it."""

    foot_m: RealArray
    prominence_m: float

    def local(self, receivers: Receivers) -> Near:
        """The receivers in this frame, which the earth's curve tilts away from the station."""
        points_m, tilt = places_m(receivers), self.foot_m[:2] / EARTH_M
        rises_m = points_m[:, 2] - self.foot_m[2]
        heights_m = rises_m + (points_m[:, :2] - self.foot_m[:2]) @ tilt
        local_m = np.column_stack([points_m[:, :2] - np.outer(rises_m, tilt), heights_m])
        return Near(local_m, isinstance(receivers, Near) and receivers.dense)

    def lost_shares(self, local: Near, top_m: float, wavelength_m: float) -> RealArray:
        """How much of the ground's ray is missing, for each receiver.

        Towards the horizon that ray cancels the echo, but it would be reflected kilometres away.
        Round a summit there is no ground at that height.
        """
        ranges_m = np.linalg.norm(local.points_m - self.foot_m * [1, 1, 0], axis=1)
        lobes = 4 * top_m / wavelength_m * local.points_m[:, 2] / np.maximum(ranges_m, 1e-6)
        return np.asarray(np.clip(1 - lobes, 0, 1) * np.clip(self.prominence_m / top_m, 0, 1))


@dataclass(frozen=True)
class Raised:
    """Radiators on a footing, heard as those on level ground are."""

    radiators: Radiators
    footing: Footing

    @property
    def points_m(self) -> RealArray:
        return self.radiators.points_m + self.footing.foot_m * [0, 0, 1]

    def fields(self, medium: Medium, receivers: Receivers) -> ComplexArray:
        return self._heard(self.radiators.fields, medium, receivers)

    def doppler(self, medium: Medium, receivers: Receivers) -> ComplexArray:
        return self._heard(self.radiators.doppler, medium, receivers)

    def _heard(
        self, field: Callable[[Medium, Receivers], ComplexArray], medium: Medium, at: Receivers
    ) -> ComplexArray:
        local, top_m = self.footing.local(at), self.radiators.points_m[:, 2].max()
        total, lost = (
            field(medium, local),
            self.footing.lost_shares(local, top_m, medium.wavelength_m),
        )
        if (low := lost > 0).any():
            alone = field(
                replace(medium, ground=_NO_GROUND), replace(local, points_m=local.points_m[low])
            )
            total[:, low] += lost[low] * (alone - total[:, low])
        return total
