"""The size of each turbine's ripple, and what a farm adds up to when the phases are unknown.

A phase turns over with 1.3 m of path, and no list of turbines is that good.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import BoolArray, RealArray
from twin.station.obstacles import Turbine, obstacle_name
from twin.station.vor_signal import FM_INDEX
from twin.vor.bearing import doppler_weight
from twin.vor.farm.level import echo_sizes
from twin.vor.farm.rotor import worst_rotor_field
from twin.vor.land import Land
from twin.vor.obstacles.bodies import outline_of
from twin.vor.obstacles.closed_forms import tower_echo
from twin.vor.obstacles.radiators import Near, Receivers, elevations_rad
from twin.vor.terrain.hills import Advance, Reception


@dataclass(frozen=True)
class Ripples:
    """By turbine and receiver: the peak of a tower's own ripple, NaN where the bearing is unusable.

    `missing` marks the receivers whose path lacks terrain.
    """

    envelopes_deg: RealArray
    missing: BoolArray

    @property
    def sigma_deg(self) -> RealArray:
        return sigma_deg(self.envelopes_deg)

    @property
    def bound_deg(self) -> RealArray:
        """With all echoes in phase."""
        return np.asarray(self.envelopes_deg.sum(axis=0))


def sigma_deg(envelopes_deg: RealArray) -> RealArray:
    """The standard deviation of the sum of ripples with these peaks, one in each row."""
    return np.asarray(np.sqrt(np.einsum("t...,t...->...", envelopes_deg, envelopes_deg) / 2))


class Farm:
    def __init__(
        self, land: Land, turbines: Sequence[Turbine], advance: Advance = lambda _: None
    ) -> None:
        self.land, self.turbines = land, turbines
        self._outlines = [outline_of(t, obstacle_name(t, n)) for n, t in enumerate(turbines)]
        self._stands = land.stands(self._outlines, advance)
        self._towers = [
            tower_echo(turbine, stand.source, land.medium)
            for turbine, stand in zip(turbines, self._stands, strict=True)
        ]
        self.places_m = np.array([[turbine.east_m, turbine.north_m] for turbine in turbines])

    def ripples(
        self,
        receivers: Receivers,
        reception: Reception | None = None,
        advance: Advance = lambda _: None,
        altitude_m: float | None = None,
    ) -> Ripples:
        """`reception` is the direct field over the terrain, if the caller has it already.

        Give `altitude_m` for thousands of receivers that share it: a table is then far quicker.
        """
        land, direct = self.land, self.land.direct(receivers, self._stands, reception)
        carriers = {on: np.abs(direct.carrier(on)).astype(np.float32) for on in (False, True)}
        envelopes_deg = np.empty((len(self._towers), len(direct.unusable)), np.float32)
        for n, weights_deg in enumerate(self._weights_deg(receivers)):
            advance(n / len(envelopes_deg))
            tower, stand = self._towers[n], self._stands[n]
            if altitude_m is not None and isinstance(receivers, Near):
                sizes = echo_sizes(land, stand, tower, altitude_m, receivers.points_m[:, :2])
            else:
                sizes = np.abs(stand.echo(tower).fields(land.medium, receivers)[0])
            envelopes_deg[n] = sizes / carriers[stand.footing is not None] * weights_deg
        envelopes_deg[:, direct.unusable] = np.nan
        return Ripples(envelopes_deg, direct.missing)

    def rotor_ratio(self, index: int, place_m: RealArray) -> float:
        """A rotor's echo over its tower's at one place, with the rotor parked in its worst pose."""
        turbine, stand, receiver = self.turbines[index], self._stands[index], Near(place_m[None])
        local, lost, medium = receiver, 0.0, self.land.medium
        if stand.footing:
            local = stand.footing.local(receiver)
            lost = stand.footing.lost_shares(local, turbine.highest_m, medium.wavelength_m)[0]
        lit = self.land.lit(stand, self._outlines[index])
        echo = worst_rotor_field(turbine, lit, medium, local.points_m[0], 1 - lost)
        tower = stand.echo(self._towers[index]).fields(medium, receiver)[0, 0]
        return float(echo / max(abs(tower), 1e-30))

    def lighting_db(self, index: int) -> float:
        """The mean power on a tower, over what the antenna would give it in free space."""
        lit = self.land.lit(self._stands[index], self._outlines[index])
        on_tower = lit.heights_m <= self.turbines[index].hub_height_m
        thetas_rad = np.arctan2(np.hypot(*self.places_m[index]), lit.heights_m - lit.antenna_m)
        powers = np.square(np.abs([lit.fields, self.land.pattern.field(thetas_rad)]))
        lit_power, free_power = np.trapezoid(powers[:, on_tower])
        return float(10 * np.log10(max(lit_power / free_power, 1e-30)))

    def _weights_deg(self, receivers: Receivers) -> Iterator[RealArray]:
        """For each turbine, the error that a unit echo gives at each receiver."""
        azimuths_rad = receivers.azimuths_rad.astype(np.float32)
        index = FM_INDEX * np.maximum(np.cos(elevations_rad(receivers)), 1e-9)
        conventional = self.land.station.kind == "vor"
        for azimuth_rad in np.arctan2(*self.places_m.T).tolist():
            offsets_rad = azimuth_rad - azimuths_rad
            weights = np.sin(offsets_rad) if conventional else doppler_weight(offsets_rad, index)
            yield np.degrees(np.abs(weights))
