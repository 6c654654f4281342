"""The other antennas by brute force, radiator by radiator, from the report. No product code.

Each class has `fields(beam_deg, fault)`, with a row for each beam angle and a column for each
radiator; `commanded(states, fault)`, the same for a test sweep; and the radiators' places `x` and
`y`, in wavelengths. A fault is a dict.
"""

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import brentq, fsolve
from scipy.signal import lfilter

from tests.support.plain_sum import (
    WAVELENGTH_M,
    half_power_middle,
    places,
    smoother,
    taylor_weights,
    turn,
)


def _sines(angles_deg):
    return np.sin(np.radians(angles_deg))[:, None]


def _shifted(commands, fault, row):
    """Each shifter's field for these commands, where `row` has a healthy one's by state."""
    states, kind = commands.astype(int) % len(row), fault.get("kind")
    if kind == "stuck_bit":
        column, mask = states[:, fault["shifter"]], 2 ** fault["bit"]
        column += mask * fault["level"] - (column & mask)
    if kind == "stuck_state":
        states[:, fault["shifter"]] = fault["state"]
    fields = row[states]
    if kind == "open":
        fields[:, fault["shifter"]] = 0
    return fields


_DELAYS = turn(-np.arange(16) / 16)


class Plain:
    tick_deg, y = 0.01, 0

    def gain(self, east, north):
        return 1

    def far(self, angle_deg):
        east, north = np.sin(np.radians(angle_deg)), np.cos(np.radians(angle_deg))
        return turn(self.x * east + self.y * north) * self.gain(east, north)

    def near(self, azimuth_deg, distance_m):
        """At the antenna's own height."""
        east = distance_m / WAVELENGTH_M * np.sin(np.radians(azimuth_deg)) - self.x
        north = distance_m / WAVELENGTH_M * np.cos(np.radians(azimuth_deg)) - self.y
        length = np.hypot(east, north)
        return turn(-length) / length * self.gain(east / length, north / length)

    def decoded_deg(self, path, around_deg, fault):
        total_deg, reach = 0, 600
        for sign in (1, -1):
            ticks = round(sign * around_deg / self.tick_deg) + np.arange(-reach, reach + 1)
            field = self.fields(sign * self.tick_deg * ticks, fault) @ path
            levels = lfilter(*smoother(2e4 / self.tick_deg), np.abs(field))
            total_deg += sign * self.tick_deg * (ticks[0] + half_power_middle(levels))
        return total_deg / 2


class Thinned(Plain):
    def __init__(self, mask):
        self.x = places(len(mask))[np.flatnonzero(mask)]

    def fields(self, beam_deg, fault):
        return self.commanded(np.floor(16 * self.x * _sines(beam_deg) + 0.5), fault)

    def commanded(self, states, fault):
        return _shifted(states, fault, _DELAYS)


class Variphase(Plain):
    x = places(110, 0.55)
    feed = (x / x.max()) ** 2
    # Each of two slots gives plus, minus or nothing, and they are in quadrature.
    row = np.array([1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j])

    def fields(self, beam_deg, fault):
        return self.commanded(np.floor(8 * (-self.x * _sines(beam_deg) - self.feed) + 0.5), fault)

    def commanded(self, states, fault):
        return taylor_weights(110) * turn(self.feed) * _shifted(states, fault, self.row)


class Compact(Plain):
    """Follows the wave along each of the two coupling lines, coupler by coupler."""

    x, centres = places(112), places(24, 2.4)

    def __init__(self, tilt_deg):
        self.tilt = np.sin(np.radians(tilt_deg))

    def ports(self, fault):
        """By shifter, the voltage at each of the 56 ports."""
        broken = {fault.get("kind"): fault.get("port")}
        half, out = 0.5**0.5, np.zeros((24, 56), complex)
        for line in (range(0, 56, 2), range(55, 0, -2)):
            wave = np.zeros(24)
            for port in line:
                fed = half * (np.arange(24) == (port - 4) // 2) * (port != broken.get("input_open"))
                out[:, port] = half * (fed + 1j * wave) * (port != broken.get("port_open"))
                wave = -half * half * (wave + 1j * fed) * (port != broken.get("line_cut"))
        return out

    def fields(self, beam_deg, fault):
        return self.commanded(np.floor(16 * self.centres * _sines(beam_deg) + 0.5), fault)

    def commanded(self, states, fault):
        tilt = turn(-(self.x - self.centres[:, None]) * self.tilt)
        spread = self.ports(fault).repeat(2, axis=1) * tilt / 2**0.5
        return (taylor_weights(24) * _shifted(states, fault, _DELAYS)) @ spread


class Ring(Plain):
    tick_deg, bearings = 0.04, 2 * np.pi * np.arange(111) / 111
    x, y = 9.2 * np.sin(bearings), 9.2 * np.cos(bearings)

    def gain(self, east, north):
        return np.sqrt(np.maximum(east * self.x + north * self.y, 0) / 9.2)

    def fields(self, beam_deg, fault):
        off = self.bearings - np.radians(beam_deg)[:, None]
        # Of each shifter's three elements, the one that faces the beam best.
        positions = np.cos(off).reshape(-1, 3, 37).argmax(axis=1)
        ahead = np.take_along_axis(np.cos(off), 37 * positions + np.arange(37), axis=1)
        fields = self.commanded(np.floor(16 * 9.2 * ahead + 0.5), fault, positions)
        taper = np.interp(np.sin(off) / 3**0.5, places(4001, 1 / 4001), taylor_weights(4001))
        return fields * taper * np.sqrt(np.abs(np.cos(off)))

    def commanded(self, states, fault, positions):
        fields = np.zeros((len(states), 111), complex)
        chosen = np.broadcast_to(37 * positions + np.arange(37), states.shape)
        np.put_along_axis(fields, chosen, _shifted(states, fault, _DELAYS), axis=1)
        if fault.get("kind") == "switch_open":
            fields[:, 37 * fault["port"] + fault["shifter"]] = 0
        return fields


class Lens(Plain):
    """The three foci fix each element's place in the lens, by a numerical root."""

    x, focal = places(), 57.6
    sines = np.linspace(-1, 1, 128) * np.sin(np.radians(44))
    step = sines[1] - sines[0]

    def __init__(self):
        alpha = np.radians(35)
        foci = np.array([-turn(alpha / 2 / np.pi), -1 - alpha**2 / 2, -turn(-alpha / 2 / np.pi)])

        def misses(unknown, place):
            lengths = np.abs(complex(*unknown[:2]) - foci) + unknown[2]
            return lengths + place * foci.imag - np.abs(foci)

        x, y, line = np.transpose([fsolve(misses, [0, p, 0], p) for p in self.x / self.focal])
        centre = brentq(lambda c: abs(foci[0] - c) - abs(foci[1] - c), -1, 0)
        rays = -np.sqrt(1 - self.sines**2) - 1j * self.sines
        on_arc = [
            brentq(lambda r, ray=ray: abs(r * ray - centre) - abs(foci[1] - centre), 0.5, 2)
            for ray in rays
        ]
        ports = (np.array(on_arc) * rays)[:, None]
        self.delays = self.focal * (np.abs(x + 1j * y - ports) + line - np.abs(ports))

    def fields(self, beam_deg, fault):
        spline = BSpline.basis_element(np.arange(-2, 3), extrapolate=False)
        weights = np.nan_to_num(spline((_sines(beam_deg) - self.sines) / self.step))
        return self.commanded(weights, fault)

    def commanded(self, weights, fault):
        if fault:
            weights[:, fault["port"]] = 0
        return weights @ turn(-self.delays) * taylor_weights() / np.sinc(self.x * self.step) ** 4
