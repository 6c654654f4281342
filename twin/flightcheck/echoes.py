"""The ripple that one compact echo leaves on an orbit, and its match with what was flown."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from twin.arrays import ComplexArray, IntArray, RealArray
from twin.vor.bearing import doppler_error_rad
from twin.vor.ground import phasors

_RINGS_AT_ONCE = 48
_COARSE = 256
_NEARBY_CELLS = 6


class Echo(NamedTuple):
    """Logs are taken before or after the receiver's filter, so `lagged` is tried both ways.

    So is `curved`, the wavefront's curvature: an obstacle's own pattern bends the phase as much,
    and a place is told from its mirror only if the plane wave fits it badly too.
    """

    azimuth_rad: float
    distance_m: float
    lagged: bool = False
    curved: bool = False


def forms(echo: Echo) -> list[Echo]:
    both = (False, True)
    return [echo._replace(lagged=lagged, curved=curved) for lagged in both for curved in both]


class Match(NamedTuple):
    """`energy` is what the echo explains, in square degrees; `contrast` is that over the noise."""

    echo: Echo
    energy: float
    contrast: float
    known_energy: float


@dataclass(frozen=True)
class Orbit:
    """The aircraft at each sample, and the station. `k` is the wavenumber."""

    azimuths_rad: RealArray
    ranges_m: RealArray
    cosines: RealArray
    rates_rad_s: RealArray
    k: float
    doppler: bool
    receiver_hz: float

    def __getitem__(self, rows: slice) -> "Orbit":
        columns = (self.azimuths_rad, self.ranges_m, self.cosines, self.rates_rad_s)
        azimuths_rad, ranges_m, cosines, rates_rad_s = (column[rows] for column in columns)
        return Orbit(
            azimuths_rad, ranges_m, cosines, rates_rad_s, self.k, self.doppler, self.receiver_hz
        )

    def ripple(self, echo: Echo, distances_m: RealArray | None = None) -> ComplexArray:
        """The error is the real part of this times the echo's own complex size."""
        offsets_rad = echo.azimuth_rad - self.azimuths_rad
        distance_m = np.array(echo.distance_m) if distances_m is None else distances_m[:, None]
        along, across = np.cos(offsets_rad) * self.cosines, np.sin(offsets_rad)
        lead_m = distance_m * along
        if echo.curved:
            slant_m = np.sqrt(self.ranges_m * (self.ranges_m - 2 * lead_m) + distance_m**2)
            lead_m = self.ranges_m - slant_m
        shape = doppler_error_rad(np.ones(1, complex), offsets_rad) if self.doppler else across
        ripple = phasors(self.k * lead_m) * shape.astype(np.float32)
        if echo.lagged:
            turning = self.k * self.cosines * across * self.rates_rad_s / (2 * np.pi)
            ratios = distance_m.astype(np.float32) * (turning / self.receiver_hz).astype(np.float32)
            ripple *= np.square((1 - 1j * ratios) / (1 + ratios**2))
        return np.asarray(ripple)

    def fit_deg(self, values_deg: RealArray, echo: Echo, harmonics: int) -> RealArray:
        """The echo's best fit, its size and phase varying up to `harmonics` times a turn."""
        orders = np.arange(-harmonics, harmonics + 1)
        waves = self.ripple(echo)[:, None] * phasors(np.outer(self.azimuths_rad, orders))
        basis = np.hstack([waves.real, waves.imag], dtype=float)
        products = basis.T @ basis
        products += 1e-6 * products.diagonal().max() * np.eye(len(products))
        return np.asarray(basis @ np.linalg.solve(products, basis.T @ values_deg))

    def matches(
        self, values_deg: RealArray, known_deg: RealArray, distances_m: RealArray
    ) -> Iterator[Match]:
        """The best azimuth at each distance, with the response to `known_deg` round about it.

        On a circle, turning the obstacle only shifts its ripple, so one FFT tries every azimuth.
        """
        for start in range(0, len(distances_m), _RINGS_AT_ONCE):
            rings_m = distances_m[start : start + _RINGS_AT_ONCE]
            count = _COARSE * fft.next_fast_len(int(4 * self.k * rings_m[-1] / _COARSE) + 1)
            circle = replace(
                self,
                azimuths_rad=2 * np.pi * np.arange(count) / count,
                ranges_m=1 / np.mean(1 / self.ranges_m, keepdims=True),
                cosines=np.mean(self.cosines, keepdims=True),
                rates_rad_s=np.median(self.rates_rad_s, keepdims=True),
            )
            cells = np.rint(self.azimuths_rad * count / (2 * np.pi)).astype(int) % count
            flown, known = (
                fft.fft(np.bincount(cells, signal, count).astype(np.float32))
                for signal in (values_deg, known_deg)
            )
            visits = np.bincount(cells * _COARSE // count, minlength=_COARSE)
            for echo in forms(Echo(0.0, 0.0)):
                yield from _best(echo, rings_m, circle.ripple(echo, rings_m), flown, known, visits)


def _best(
    echo: Echo,
    rings_m: RealArray,
    ripples: ComplexArray,
    flown: ComplexArray,
    known: ComplexArray,
    visits: IntArray,
) -> Iterator[Match]:
    count = ripples.shape[1]
    powers = np.square(np.abs(ripples)).reshape(len(rings_m), _COARSE, -1).mean(axis=2)
    norms = fft.irfft(fft.rfft(visits) * fft.rfft(powers).conj())
    # Where little of an echo's ripple was flown, it must not be scaled up without end.
    norms = np.maximum(norms, 0.2 * norms.max(axis=1, keepdims=True)).astype(np.float32)
    scales, filters = np.repeat(2 / norms, count // _COARSE, axis=1), fft.fft(ripples).conj()
    energies = np.square(np.abs(fft.ifft(filters * flown))) * scales
    # Noise of any colour, and a steady tone, match alike all round a ring; an echo does not.
    seen = norms > 0.21 * norms.max(axis=1, keepdims=True)
    sampled = np.where(seen, energies[:, :: count // _COARSE], np.nan)
    floors = np.nanmedian(sampled, axis=1) / np.log(2) + 1e-20
    floors = np.maximum(floors, np.convolve(np.pad(floors, 4, "edge"), np.ones(9) / 9, "valid"))
    others = np.square(np.abs(fft.ifft(filters * known))) * scales if known.any() else 0 * scales
    for ring, cell in enumerate(energies.argmax(axis=1).tolist()):
        near = np.arange(cell - _NEARBY_CELLS, cell + _NEARBY_CELLS + 1) % count
        yield Match(
            echo._replace(azimuth_rad=2 * np.pi * cell / count, distance_m=float(rings_m[ring])),
            float(energies[ring, cell]),
            float(energies[ring, cell] / floors[ring]),
            float(others[max(ring - _NEARBY_CELLS, 0) : ring + _NEARBY_CELLS + 1, near].max()),
        )
