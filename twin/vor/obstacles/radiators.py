"""Every obstacle ends up as small radiators, and this is how receivers hear them.

A receiver takes horizontal polarisation alike from all sides, as a level loop does.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import fft

from twin.arrays import ComplexArray, RealArray
from twin.station.vor_signal import FM_INDEX
from twin.vor.bearing import doppler_weight
from twin.vor.ground import Medium, phasors

_GROUP = 512
_PAIRS_AT_ONCE = 2**19
_KNOTS_AT_ONCE = 2**13
_KNOT_RAD = 0.15
# In azimuth, of a Doppler VOR's weight or of a cylinder's pattern.
_HARMONICS = 32


@dataclass(frozen=True)
class Far:
    """Receivers in the far field, all at one elevation."""

    azimuths_rad: RealArray
    elevation_rad: float


@dataclass(frozen=True)
class Near:
    """Receivers at given places: a row of east, north and up for each.

    `dense` places follow each other closely along a path, so most need only be interpolated.
    """

    points_m: RealArray
    dense: bool = False

    @property
    def azimuths_rad(self) -> RealArray:
        return np.arctan2(self.points_m[:, 0], self.points_m[:, 1])


Receivers = Far | Near


def elevations_rad(receivers: Receivers) -> RealArray:
    if isinstance(receivers, Far):
        return np.array([receivers.elevation_rad])
    east_m, north_m, up_m = receivers.points_m.T
    return np.asarray(np.arctan2(up_m, np.hypot(east_m, north_m)))


def interpolated(
    field: Callable[[Near], ComplexArray], path: Near, k: float, source_m: RealArray
) -> ComplexArray:
    """The field of something that lies within the points `source_m`, by signal and receiver.

    Without the phase of the range it changes slowly, so that is taken out between a few knots.
    """
    centre_m = (source_m.max(axis=0) + source_m.min(axis=0)) / 2 * [1, 1, 0]
    width_m, height_m = np.hypot(*(source_m - centre_m).T[:2]).max(), np.abs(source_m[:, 2]).max()
    offsets_m = (path.points_m - centre_m).T
    ranges_m = np.maximum(np.sqrt(np.square(offsets_m).sum(axis=0)), 1e-6)
    turns = np.abs(np.diff(offsets_m / ranges_m))
    changes_rad = (
        (k * width_m + _HARMONICS) * np.hypot(turns[0], turns[1])
        + (k * height_m + _HARMONICS) * turns[2]
        + (k * (width_m**2 + height_m**2) / 2 + 4 * ranges_m[1:]) * np.abs(np.diff(1 / ranges_m))
        + _HARMONICS * np.abs(np.diff(np.unwrap(path.azimuths_rad)))
    )
    along_rad = np.append(0, changes_rad.cumsum())
    crossed = np.diff(np.floor(along_rad / _KNOT_RAD)) > 0
    knots = np.flatnonzero(np.append(True, crossed) | np.append(changes_rad > _KNOT_RAD, True))
    waves = phasors(-k * ranges_m)
    slow = np.concatenate(
        [
            field(Near(path.points_m[some])) / waves[some]
            for some in np.split(knots, range(_KNOTS_AT_ONCE, len(knots), _KNOTS_AT_ONCE))
        ],
        axis=1,
    )
    return np.array([np.interp(along_rad, along_rad[knots], row) * waves for row in slow])


@dataclass(frozen=True)
class Radiators:
    """`strengths` has a row for each signal. Currents have `directions`.

    The slices of an upright body have `harmonics`: for each, the cosine series of its pattern in
    the turn of the ray.
    """

    points_m: RealArray
    strengths: ComplexArray
    directions: RealArray | None = None
    harmonics: ComplexArray | None = None

    def fields(self, medium: Medium, receivers: Receivers) -> ComplexArray:
        """By signal and receiver."""
        if isinstance(receivers, Far) and self.directions is not None:
            return self._far_currents(medium, receivers)
        return self._summed(medium, receivers, lambda part, coupling, _: part.strengths @ coupling)

    def doppler(self, medium: Medium, receivers: Receivers) -> ComplexArray:
        """One row, whose real part over the direct field is a Doppler VOR's error in radians.

        Each radiator brings the Doppler phase of its own azimuth.
        """

        def weighted(part: Radiators, coupling: ComplexArray, at: Receivers) -> ComplexArray:
            offsets_rad = np.arctan2(part.points_m[:, :1], part.points_m[:, 1:2]) - at.azimuths_rad
            index = FM_INDEX * np.maximum(np.cos(elevations_rad(at)), math.ulp(1))
            return part.strengths[:1] @ (coupling * doppler_weight(offsets_rad, index))

        return self._summed(medium, receivers, weighted)

    def _summed(self, medium: Medium, receivers: Receivers, heard: "_Heard") -> ComplexArray:
        if isinstance(receivers, Near) and receivers.dense:
            terms = (
                interpolated(
                    partial(part._summed, medium, heard=heard), receivers, medium.k, part.points_m
                )
                for part in self._parts(_GROUP)
            )
        else:
            terms = (heard(*pair, receivers) for pair in self._couplings(medium, receivers))
        return np.asarray(sum(terms), complex)

    def _couplings(
        self, medium: Medium, receivers: Receivers
    ) -> Iterator[tuple["Radiators", ComplexArray]]:
        """A few radiators at a time, with the field of each at each receiver, per unit."""
        for part in self._parts(max(_PAIRS_AT_ONCE // len(receivers.azimuths_rad), 1)):
            yield (
                part,
                part._far(medium, receivers)
                if isinstance(receivers, Far)
                else part._near(medium, receivers),
            )

    def _parts(self, size: int) -> Iterator["Radiators"]:
        for start in range(0, len(self.points_m), size):
            cut = slice(start, start + size)
            directions = None if self.directions is None else self.directions[cut]
            harmonics = None if self.harmonics is None else self.harmonics[cut]
            yield Radiators(self.points_m[cut], self.strengths[:, cut], directions, harmonics)

    def _towards(self, east: RealArray, north: RealArray) -> ComplexArray | RealArray | float:
        if self.directions is not None:
            return self.directions[:, 1:2] * east - self.directions[:, :1] * north
        if self.harmonics is None:
            return 1.0
        # All slices see a receiver at the same azimuth.
        turns_rad = np.arctan2(*np.atleast_2d(east, north)) - np.arctan2(*self.points_m[0, :2])
        orders = np.arange(self.harmonics.shape[1])[:, None]
        return np.asarray(self.harmonics @ np.cos(orders * turns_rad[0]))

    def _far(self, medium: Medium, receivers: Far) -> ComplexArray:
        east, north = np.sin(receivers.azimuths_rad), np.cos(receivers.azimuths_rad)
        lead_m = self.points_m[:, :2] @ np.array([east, north]) * math.cos(receivers.elevation_rad)
        gain = medium.height_gain(self.points_m[:, 2:], receivers.elevation_rad)
        return np.asarray(phasors(medium.k * lead_m) * (gain * self._towards(east, north)))

    def _near(self, medium: Medium, receivers: Near) -> ComplexArray:
        upright = (self.points_m[:, :2] == self.points_m[0, :2]).all()
        feet_m = self.points_m[:1] if upright else self.points_m
        east_m, north_m = (receivers.points_m[:, n] - feet_m[:, n, None] for n in (0, 1))
        distance_m = np.maximum(np.hypot(east_m, north_m), 1e-6)

        # Only the phase of the way from the foot needs double precision.
        turns = np.sqrt(distance_m**2 + receivers.points_m[:, 2] ** 2) / medium.wavelength_m
        foot_rad, foot_m, across_m, theirs_m, ours_m = (
            values.astype(np.float32)
            for values in (
                2 * np.pi * (np.rint(turns) - turns), turns * medium.wavelength_m, distance_m,
                receivers.points_m[:, 2], self.points_m[:, 2:],
            )
        )  # fmt: skip

        def ray(height_m: RealArray) -> tuple[ComplexArray, RealArray]:
            """The wave from this height above the foot, and its range."""
            squares_m2 = np.square(across_m) + np.square(theirs_m - height_m)
            range_m = np.sqrt(squares_m2)
            angles_rad = foot_rad + medium.k * height_m * (2 * theirs_m - height_m) / (
                range_m + foot_m
            )
            sizes, lags = across_m / squares_m2, 1 / medium.k / range_m
            cosines, sines = sizes * np.cos(angles_rad), sizes * np.sin(angles_rad)
            wave = np.empty(sizes.shape, np.complex64)
            wave.real, wave.imag = cosines + lags * sines, sines - lags * cosines
            return wave, range_m

        (rays, _), (image, range_m) = ray(ours_m), ray(-ours_m)
        if medium.ground.type == "soil":
            rays = rays + medium.reflection((theirs_m + ours_m) / range_m) * image
        elif medium.has_ground:
            rays -= image
        return np.asarray(rays * self._towards(east_m / distance_m, north_m / distance_m))

    def _far_currents(self, medium: Medium, receivers: Far) -> ComplexArray:
        """About its centre a small group's pattern has few harmonics, so few azimuths fix it."""
        azimuths_rad, k = receivers.azimuths_rad, medium.k * math.cos(receivers.elevation_rad)
        towards = np.array([np.sin(azimuths_rad), np.cos(azimuths_rad)])
        total, harmonics = np.zeros((3, len(azimuths_rad)), complex), {}
        for part in self._parts(_GROUP):
            centre_m = (part.points_m.max(axis=0) + part.points_m.min(axis=0)) / 2 * [1, 1, 0]
            local = replace(part, points_m=part.points_m - centre_m)
            size = k * np.hypot(local.points_m[:, 0], local.points_m[:, 1]).max()
            count = 32 * math.ceil((size + 4 * size ** (1 / 3) + 6) / 16)
            if count >= min(len(azimuths_rad), _GROUP):
                total += sum(
                    p.strengths @ coupling for p, coupling in part._couplings(medium, receivers)
                )
                continue
            if count not in harmonics:
                harmonics[count] = phasors(np.outer(fft.fftfreq(count, 1 / count), azimuths_rad))
            coarse = local.strengths @ local._far(
                medium, Far(2 * np.pi * np.arange(count) / count, receivers.elevation_rad)
            )
            series = fft.fft(coarse, norm="forward").astype(np.complex64)
            total += series @ harmonics[count] * np.exp(1j * k * (centre_m[:2] @ towards))
        return total


_Heard = Callable[[Radiators, ComplexArray, Receivers], ComplexArray]
