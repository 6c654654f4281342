"""Which state each shifter is commanded to, tick by tick, under each steering algorithm.

Ticks rise with time, and tick 0 is broadside. The beam is at `direction * tick * step_deg`.
"""

from collections.abc import Callable

import numpy as np

from twin.arrays import IntArray
from twin.mls.antennas.base import centred
from twin.mls.antennas.kinds import antenna_of
from twin.mls.antennas.line import Line
from twin.mls.optimum import optimum_recipe
from twin.station.mls_array import MlsArray, PhasedLine

TO, FRO = 1, -1

_GOLDEN = (5**0.5 - 1) / 2


def steering(array: MlsArray) -> Callable[[int, IntArray], IntArray]:
    """For a row of shifters: a function from a direction and rising ticks to a row per tick."""
    line = antenna_of(array)
    assert isinstance(array, PhasedLine) and isinstance(line, Line)
    on_the_grid = _on_the_grid(array, line)
    return lambda direction, ticks: on_the_grid(direction, ticks)[:, line.kept]


def _on_the_grid(array: PhasedLine, line: Line) -> Callable[[int, IntArray], IntArray]:
    step_rad = np.radians(array.step_deg)
    if array.steering == "conventional":
        return lambda direction, ticks: line.grid_states(
            np.sin(direction * step_rad * ticks)[:, None]
        )
    if array.steering == "optimum":
        return _optimum(array)

    # Each shifter is set once in `period` ticks, `early` ticks before its period begins.
    if array.steering == "hazeltine":
        period, early, aim = (
            array.slots,
            -_turns(array, array.slots),
            (array.slots - 1) / 2,
        )
        aims = aim - early
    else:
        period = array.slots // 2
        pairs = (np.abs(2 * np.arange(array.slots) - (array.slots - 1)) - 1) // 2
        early, aims = period - 1 - _turns(array, period)[pairs], np.zeros(array.slots)

    def held(direction: int, ticks: IntArray) -> IntArray:
        periods = (ticks[:, None].astype(np.int32) + early.astype(np.int32)) // period
        first = periods[0].min()
        aimed_ticks = np.arange(first, periods[-1].max() + 1)[:, None] * period + aims
        settings = line.grid_states(np.sin(direction * step_rad * aimed_ticks))
        return np.take_along_axis(settings, periods - first, axis=0)

    return held


def _turns(array: PhasedLine, count: int) -> IntArray:
    """Each pair's or element's place in the switching order."""
    order: IntArray
    if array.switching_order is not None:
        order = np.array(array.switching_order)
    elif array.steering == "random":
        order = np.random.default_rng(array.steering_seed).permutation(count)
    else:
        # The makers' orders are not published. This stand-in spreads each step over the array.
        order = np.argsort(np.arange(count) * _GOLDEN % 1)
    return np.argsort(order)


def _optimum(array: PhasedLine) -> Callable[[int, IntArray], IntArray]:
    upper = slice((array.slots + 1) // 2, None)
    places = centred(array.slots, 1)[upper]
    recipe = optimum_recipe(places, array.weights(array.slots)[upper] ** 2)

    def nearest(direction: int, ticks: IntArray) -> IntArray:
        sines = np.sin(np.radians(direction * array.step_deg * ticks))
        half = recipe.phases(recipe.steps_for(2**array.bits * array.pitch_wavelengths * sines))
        centre = np.zeros((len(ticks), array.slots % 2), int)
        return np.asarray(
            (np.hstack([-half[:, ::-1], centre, half]) % 2**array.bits).astype(np.uint8)
        )

    return nearest
