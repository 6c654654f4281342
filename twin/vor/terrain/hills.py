"""A station's field over its terrain, on a round earth.

Places are east, north and up in the plane that is level at the antenna's foot. The earth curves
away beneath it, at 4/3 of its radius for the atmosphere's refraction.
"""

import hashlib
import math
from collections.abc import Callable, Sequence
from copy import copy
from typing import NamedTuple, Protocol

import numpy as np

from twin.arrays import BoolArray, ComplexArray, IntArray, RealArray
from twin.station.vor import VorStation
from twin.vor.antennas.patterns import pattern_of
from twin.vor.ground import Medium
from twin.vor.obstacles.layout import SiteError
from twin.vor.terrain.march import Probes, march
from twin.vor.terrain.relief import Relief

EARTH_M = 4 / 3 * 6_371_000
REVISION = 3
"""Raise this when the march's results change, so that stored fields are made again."""

_STEP_M = 30.0
# The ground near the antenna decides. Beyond this, the steps are twice as long.
_FOREGROUND_M = 3000.0
# A steeper ray leaves the ground so soon that level ground stands for it.
_STEEPEST_SIGHT = 0.25
# A profile has a point under each of a few orbits, so that their ground is exact.
_MOST_CIRCLES = 4
_SHADOW, _NULL = 10 ** (-12 / 20), 10 ** (-25 / 20)

Advance = Callable[[float], None]


class FieldStore(Protocol):
    """Keeps marched fields under a digest of all that went into them."""

    def get(self, key: str, /) -> ComplexArray | None: ...

    def __setitem__(self, key: str, fields: ComplexArray, /) -> None: ...


class Reception(NamedTuple):
    """`fields` are over exp(-jkR)/R, and NaN where the path lacks terrain.

    `shadowed` is 12 dB under free space behind the ground, or 25 dB under it anywhere.
    """

    fields: ComplexArray
    shadowed: BoolArray


class Outlook(NamedTuple):
    """The direct field, with an estimate at the places `beyond` the terrain's end.

    The estimate is the field where the ray leaves the terrain, so it lacks any hill further on.
    It is NaN if the terrain ends in the foreground.
    """

    fields: ComplexArray
    shadowed: BoolArray
    beyond: BoolArray

    @property
    def known(self) -> Reception:
        return Reception(np.where(self.beyond, np.nan, self.fields), self.shadowed & ~self.beyond)


def drop_m(distances_m: RealArray | float) -> RealArray:
    """How far the earth lies below the antenna's plane."""
    return np.asarray(np.square(distances_m) / (2 * EARTH_M))


class Hills:
    def __init__(self, station: VorStation, store: FieldStore | None = None) -> None:
        assert station.terrain is not None
        self.relief = Relief(station.terrain, station.origin)
        self.medium = Medium(station.wavelength_m, station.ground)
        self.pattern = pattern_of(station.antenna, self.medium.k, "carrier")
        self._station, self._level_m = station, station.terrain.level_radius_m
        self._store: FieldStore = {} if store is None else store
        self._shift_m = (0.0, 0.0)
        mapped_m = self.relief.station_m()
        self.ground_m = mapped_m if station.elevation_m is None else station.elevation_m

    def moved(self, east_m: float, north_m: float, up_m: float) -> "Hills":
        """The same land, with the station's site that much elsewhere on it."""
        other = copy(self)
        other._shift_m = (east_m, north_m)
        if self._station.elevation_m is None:
            other.ground_m = float(self.relief.heights_m(*np.array([[east_m], [north_m]]))[0])
        other.ground_m += up_m
        return other

    def grounds_m(
        self, east_m: RealArray, north_m: RealArray, along_m: RealArray | None = None
    ) -> RealArray:
        """Above sea level, with the site levelled. NaN where the terrain has no height."""
        by_east_m, by_north_m = self._shift_m
        heights_m = self.relief.heights_m(east_m + by_east_m, north_m + by_north_m, along_m)
        level = np.square(east_m) + np.square(north_m) <= (self._level_m + 1e-6) ** 2
        return np.where(level, self.ground_m, heights_m)

    def ups_m(self, distances_m: RealArray | float, altitudes_m: RealArray | float) -> RealArray:
        return np.asarray(altitudes_m - self.ground_m - drop_m(distances_m))

    def lack(self, azimuth_rad: float, distance_m: float) -> str | None:
        """Why the way to this place has no profile, if it has none."""
        distances_m = np.append(np.arange(0, distance_m, _STEP_M), distance_m)
        east_m, north_m = np.outer([math.sin(azimuth_rad), math.cos(azimuth_rad)], distances_m)
        for n in np.flatnonzero(np.isnan(self.grounds_m(east_m, north_m)))[:1]:
            return self.relief.lack(east_m[n] + self._shift_m[0], north_m[n] + self._shift_m[1])
        return None

    def lighting(
        self,
        names: Sequence[str],
        feet_m: RealArray,
        heights_m: Sequence[RealArray],
        advance: Advance = lambda _: None,
    ) -> list[ComplexArray]:
        """The field at these heights above each foot, which has an east and a north."""
        azimuths_rad, ranges_m = np.arctan2(*feet_m.T), np.hypot(*feet_m.T)
        distances_m = self._distances_m(ranges_m.max())
        grounds_m = self._profiles_m(azimuths_rad, distances_m)
        feet_up_m = self.ups_m(ranges_m, self.grounds_m(*feet_m.T))
        for row, last in enumerate(np.ravel(np.searchsorted(distances_m, ranges_m) - 1)):
            if np.isnan(grounds_m[row, : last + 1].sum() + feet_up_m[row]):
                cause = self.lack(azimuths_rad[row], ranges_m[row]) or "leaves the terrain"
                raise SiteError(f"the path to {names[row]} {cause}")
            # The last step runs through the foot, and needs no ground beyond it.
            before_m, after_m = distances_m[last : last + 2]
            slope = (feet_up_m[row] - grounds_m[row, last]) / max(ranges_m[row] - before_m, 0.1)
            grounds_m[row, last + 1] = grounds_m[row, last] + slope * (after_m - before_m)
        counts = [len(each) for each in heights_m]
        rows = np.repeat(np.arange(len(counts)), counts)
        probes = Probes(rows, ranges_m[rows], feet_up_m[rows] + np.concatenate(heights_m))
        fields = self._march(distances_m, grounds_m, probes, advance)
        return np.split(fields, np.cumsum(counts)[:-1])

    def reception(self, points_m: RealArray) -> Reception:
        """The direct field, marched along whole degrees of azimuth and interpolated between."""
        return self.outlook(points_m).known

    def outlook(
        self, points_m: RealArray, advance: Advance = lambda _: None, orbits_m: Sequence[float] = ()
    ) -> Outlook:
        """`orbits_m` are the radii of any orbits among the points."""
        east_m, north_m, up_m = points_m.T
        ranges_m = np.maximum(np.hypot(east_m, north_m), 1e-3)
        azimuths_deg = np.degrees(np.arctan2(east_m, north_m)).round(6)
        shares, fields = azimuths_deg % 1, np.zeros((2, len(up_m)), complex)
        sights = (up_m - self.pattern.height_m) / ranges_m
        free = self.pattern.field(np.pi / 2 - np.arctan(sights))
        steep = np.abs(sights) > _STEEPEST_SIGHT
        hidden, beyond = np.zeros((2, 2, len(up_m)), bool)
        if (low := np.flatnonzero(~steep)).size:
            sides_deg = np.array([np.floor(azimuths_deg[low]), np.ceil(azimuths_deg[low])]) % 360
            fields[:, low], hidden[:, low], beyond[:, low] = self._along_rays(
                sides_deg.astype(int), ranges_m[low], up_m[low], advance, orbits_m
            )
        # Size and phase apart: a straight line between two phasors would invent a null.
        sizes = (1 - shares) * np.abs(fields[0]) + shares * np.abs(fields[1])
        phases_rad = np.angle(fields[0]) + shares * np.angle(fields[1] * fields[0].conj())
        direct = sizes * np.exp(1j * phases_rad)
        slants_m = np.hypot(ranges_m, up_m - self.pattern.height_m)[steep]
        direct[steep] = self.pattern.at(self.medium, ranges_m[steep], up_m[steep]) * (
            slants_m * np.exp(1j * self.medium.k * slants_m)
        )
        floor = np.where(hidden.any(axis=0), _SHADOW, _NULL) * np.abs(free)
        shadowed = (np.abs(direct) < floor) | (steep & (sights < 0))
        return Outlook(direct, shadowed, beyond[0] | beyond[1])

    def section(self, azimuth_rad: float, distances_m: RealArray, ups_m: RealArray) -> RealArray:
        """The field over free space, by height and distance. NaN in the ground, or if too steep."""
        steps_m = self._distances_m(distances_m.max())
        ranges_m, ups_m = np.broadcast_arrays(distances_m, ups_m)
        sights = (ups_m - self.pattern.height_m) / ranges_m
        low, ratios = np.abs(sights) <= _STEEPEST_SIGHT, np.full(sights.shape, np.nan)
        probes = Probes(np.zeros(low.sum(), int), ranges_m[low], ups_m[low])
        grounds_m = self._profiles_m(np.array([azimuth_rad]), steps_m)
        fields = march(self.medium, self.pattern, steps_m, grounds_m, probes)
        ratios[low] = np.abs(fields / self.pattern.field(np.pi / 2 - np.arctan(sights[low])))
        return np.where(ratios > 0, ratios, np.nan)

    def _along_rays(
        self,
        rays_deg: IntArray,
        ranges_m: RealArray,
        ups_m: RealArray,
        advance: Advance,
        orbits_m: Sequence[float],
    ) -> tuple[ComplexArray, BoolArray, BoolArray]:
        """The field, whether the ground hides the antenna, and whether the terrain ends first.

        `rays_deg` has two rows of rays.
        """
        azimuths_deg, rows = np.unique(rays_deg, return_inverse=True)
        rows, distances_m = rows.reshape(rays_deg.shape), self._distances_m(ranges_m.max())
        if len(circles_m := np.unique(ranges_m.round(2))) <= _MOST_CIRCLES:
            distances_m = np.union1d(distances_m, circles_m)
        distances_m = np.union1d(distances_m, np.round(orbits_m, 2))
        grounds_m = self._profiles_m(np.radians(azimuths_deg), distances_m)
        ends_m = distances_m[np.isfinite(grounds_m).cumprod(axis=1).sum(axis=1) - 1][rows]
        ranges_m, height_m = np.maximum(ranges_m.round(2), 0.01), self.pattern.height_m
        sights = (ups_m - height_m) / ranges_m
        read_m = np.where(ends_m < _FOREGROUND_M, ranges_m, np.minimum(ends_m, ranges_m))
        # A place on a whole degree has one ray, and is read once.
        own = np.array([np.ones(len(ups_m), bool), rows[0] != rows[1]])
        at = own.cumsum().reshape(own.shape) - 1
        probes = Probes(rows[own], read_m[own], (height_m + sights * read_m)[own].round(2))
        fields = self._march(distances_m, grounds_m, probes, advance)
        horizons = np.maximum.accumulate((grounds_m[:, 1:] - height_m) / distances_m[1:], axis=1)
        hidden = horizons[rows, np.maximum(np.searchsorted(distances_m, read_m) - 2, 0)] > sights
        return fields[np.where(own, at, at[0])], hidden, ranges_m > ends_m

    def _march(
        self, distances_m: RealArray, grounds_m: RealArray, probes: Probes, advance: Advance
    ) -> ComplexArray:
        digest = hashlib.sha256(f"{REVISION}{self.medium}{self._station.antenna}".encode())
        for part in (distances_m, grounds_m, probes.rows, probes.distances_m, probes.ups_m):
            digest.update(part.tobytes())
        fields = self._store.get(key := digest.hexdigest())
        if fields is None or fields.shape != probes.rows.shape:
            fields = march(self.medium, self.pattern, distances_m, grounds_m, probes, advance)
            self._store[key] = fields
        return fields

    def _distances_m(self, reach_m: float) -> RealArray:
        distances_m = np.arange(0, reach_m + 2.5 * _STEP_M, _STEP_M)
        kept = (distances_m <= _FOREGROUND_M) | (np.arange(len(distances_m)) % 2 == 0)
        # The level ground keeps its own edge, unless a post stands all but on it.
        edge_m = [self._level_m] * (self._level_m < reach_m and 1 < self._level_m % _STEP_M < 29)
        return np.union1d(distances_m[kept], edge_m)

    def _profiles_m(self, azimuths_rad: RealArray, distances_m: RealArray) -> RealArray:
        east_m, north_m = (np.outer(part(azimuths_rad), distances_m) for part in (np.sin, np.cos))
        return self.ups_m(distances_m, self.grounds_m(east_m, north_m, distances_m))
