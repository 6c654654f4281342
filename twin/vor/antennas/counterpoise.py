"""Alford loops and parasitic rings over a disc, in free space, by edge diffraction.

From Sengupta's handbook, FAA-RD-74-22, with its misprints corrected. Inside this module the time
factor is the handbook's exp(-iωt); `counterpoise_pattern` conjugates the result.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import fresnel, j1, jvp

from twin.arrays import ComplexArray, RealArray
from twin.station.antennas import CounterpoiseAntenna, Ring

_Free = Callable[[RealArray], ComplexArray]
_NUDGE = 1e-6


def counterpoise_pattern(
    antenna: CounterpoiseAntenna, k: float, theta_rad: RealArray, *, sideband: bool
) -> ComplexArray:
    """Referred to the disc's centre. Without rings it is good to 0.6 dB from 20° to 120°."""
    # The rim term diverges on the axis.
    theta_rad = np.clip(theta_rad, math.radians(1), math.radians(179))
    disc, sign = k * antenna.disc_radius_m, -1 if sideband else 1

    def feed(s: RealArray) -> ComplexArray:
        return np.asarray(2j * s * np.sin(k * antenna.loop_offset_m * s) if sideband else s + 0j)

    field = _over_disc(feed, k * antenna.loop_height_m, disc, sign, theta_rad)
    for ring in antenna.rings:

        def loop(s: RealArray, size: float = k * ring.radius_m) -> ComplexArray:
            return np.asarray(jvp(1, size * s) + 0j if sideband else -1j * j1(size * s))

        current = _ring_current(antenna, ring, k, sideband)
        field += current * _over_disc(loop, k * ring.height_m, disc, sign, theta_rad)
    return field.conj()


def _over_disc(
    free: _Free, height: float, disc: float, sign: int, theta: RealArray
) -> ComplexArray:
    """A source, its image and the waves from the near and far rims. Lengths are in radians."""
    s, reach, dip = np.sin(theta), math.hypot(disc, height), math.atan2(height, disc)
    c = np.array(math.cos(dip))

    def weighted(u: RealArray) -> ComplexArray:
        return np.asarray(np.sqrt(u) * free(u))

    def lit(angle: RealArray) -> ComplexArray:
        sine, cosine = fresnel(2 * math.sqrt(reach / math.pi) * np.cos(angle / 2))
        return np.asarray(0.5 + cosine + 1j * (0.5 + sine))

    # On a shadow boundary the quotient is 0/0, and its limit is the slope.
    beside = np.where(np.abs(c - s) < _NUDGE, c - _NUDGE, s)
    quotient = (weighted(c) - weighted(beside)) / (c - beside)
    near = 1j * np.exp(-1j * disc * s) * np.sqrt(1 + s) * quotient
    far = sign * np.exp(1j * disc * s) * np.sqrt(1 - s) * weighted(c) / (c + s)
    rise = np.exp(-1j * height * np.cos(theta))
    rays = rise * lit(dip - theta - np.pi / 2) - lit(dip + theta + np.pi / 2) / rise
    rims = math.sin(dip / 2) * np.exp(1j * reach) / np.sqrt(np.pi * reach * s) * (near - far)
    return np.asarray(free(s) * rays / math.sqrt(2) + rims)


def _ring_current(antenna: CounterpoiseAntenna, ring: Ring, k: float, sideband: bool) -> complex:
    """Driven by the feed and its image, plus one bounce across the ring and off the disc."""
    size, height, feed = k * ring.radius_m, k * ring.height_m, k * antenna.loop_height_m
    thinness = 0.577 + math.log(k * ring.wire_radius_m / 2) - 0.5j * math.pi

    def drive(rise: float) -> complex:
        reach = math.hypot(size, rise)
        factor = 2j * k * antenna.loop_offset_m * size / reach if sideband else 1
        return complex(factor * np.exp(1j * reach) / reach**2)

    direct, image = drive(height - feed), drive(height + feed)
    across = (
        np.exp(1j * (2 * size + math.pi / 4)) / math.sqrt(math.pi * size) * (-1 if sideband else 1)
    )
    down = np.exp(1j * (2 * height - math.pi / 4)) / math.sqrt(math.pi * height)
    first = math.pi * size**2 / thinness * (direct - image)
    return complex(first + 0.5j * (math.pi * size / thinness) ** 2 * direct * (across - down))
