"""The scanning beam by brute force: an exponential for each element and tick. No product code."""

import numpy as np
from scipy.signal import lfilter

WAVELENGTH_M = 299.792458 / 5060
TICKS_DEG = {"conventional": 0.01, "bendix": 1 / 240, "hazeltine": 0.04 / 7}


def turn(turns):
    return np.exp(2j * np.pi * turns)


def places(elements=96, spacing=0.6):
    return (np.arange(elements) - (elements - 1) / 2) * spacing


def taylor_weights(elements=96, sidelobe_db=25, nbar=4):
    a = np.arccosh(10 ** (sidelobe_db / 20)) / np.pi
    i = np.arange(1, nbar)
    zeros_squared = nbar**2 * (a**2 + (i - 0.5) ** 2) / (a**2 + (nbar - 0.5) ** 2)
    weights = np.ones(elements)
    for m in i:
        size = np.prod(1 - m**2 / zeros_squared) / np.prod(1 - m**2 / i[i != m] ** 2)
        weights -= (-1) ** m * size * np.cos(2 * np.pi * m * places(elements, 1) / elements)
    return weights


def ideal(elements=96, bits=4):
    return np.outer(taylor_weights(elements), turn(-np.arange(2**bits) / 2**bits))


def near_path(azimuth_deg, distance_m, rise_m, elements=96):
    """From a horizontal array."""
    east_m, north_m = (
        distance_m * np.sin(np.radians(azimuth_deg)),
        distance_m * np.cos(np.radians(azimuth_deg)),
    )
    range_m = np.sqrt((east_m - places(elements) * WAVELENGTH_M) ** 2 + north_m**2 + rise_m**2)
    return turn(-range_m / WAVELENGTH_M) * distance_m / range_m


def smoother(rate_hz, cutoff_hz=26e3):
    omega = 1 / np.tan(np.pi * cutoff_hz / rate_hz)
    gain = omega**2 + 2**0.5 * omega + 1
    return np.array([1, 2, 1]) / gain, np.array(
        [gain, 2 - 2 * omega**2, omega**2 - 2**0.5 * omega + 1]
    ) / gain


def _aimed_ticks(ticks, elements, steering):
    if steering == "conventional":
        return ticks
    count = elements // 2 if steering == "bendix" else elements
    order = sorted(range(count), key=lambda p: p * (5**0.5 - 1) / 2 % 1)
    if steering == "bendix":
        turns = np.array([order.index(int(abs(x))) for x in places(elements, 1)])
        return count * np.floor((ticks + count - 1 - turns) / count)
    turns = np.array([order.index(n) for n in range(count)])
    return ticks - (ticks - turns) % count + (count - 1) / 2


def half_power_middle(levels):
    low = high = levels.argmax()
    threshold = levels[low] / 2**0.5
    while levels[low] >= threshold:
        low -= 1
    while levels[high] >= threshold:
        high += 1
    low += (threshold - levels[low]) / (levels[low + 1] - levels[low])
    high -= (threshold - levels[high]) / (levels[high - 1] - levels[high])
    return (low + high) / 2


def decoded_deg(table, path, around_deg, steering="conventional", reach_deg=8, speed_deg_per_s=2e4):
    (elements, states), tick_deg, total_deg = table.shape, TICKS_DEG[steering], 0
    entries = table * path[:, None]
    sizes, phases = np.abs(entries), np.angle(entries)
    for sign in (1, -1):
        reach = round(reach_deg / tick_deg)
        ticks = round(sign * around_deg / tick_deg) + np.arange(-reach, reach + 1)
        aimed_deg = sign * tick_deg * _aimed_ticks(ticks[:, None], elements, steering)
        commands = np.floor(states * places(elements) * np.sin(np.radians(aimed_deg)) + 0.5)
        chosen = (np.arange(elements), commands.astype(int) % states)
        field = (sizes[chosen] * np.exp(1j * phases[chosen])).sum(axis=1)
        levels = lfilter(*smoother(speed_deg_per_s / tick_deg), np.abs(field))
        total_deg += sign * tick_deg * (ticks[0] + half_power_middle(levels))
    return total_deg / 2
