"""Which state each shifter is commanded to, tick by tick, under each steering algorithm.

Ticks rise with time, and tick 0 is broadside. The beam is at `direction * tick * step_deg`.
"""

from collections.abc import Callable

import numpy as np

from twin.arrays import IntArray, RealArray
from twin.mls.array import positions_wavelengths, taper
from twin.mls.optimum import optimum_recipe
from twin.station.mls_array import LinearArray

TO, FRO = 1, -1

_GOLDEN = (5**0.5 - 1) / 2


def states_for(array: LinearArray, sines: RealArray) -> IntArray:
    """The nearest states that point the beam at `sines`, whose last axis meets the elements."""
    steps = 2**array.bits * positions_wavelengths(array) * sines
    steps += 0.5
    return np.asarray(
        np.floor(steps, out=steps).astype(np.int16).astype(np.uint8) & 2**array.bits - 1
    )


def steering(array: LinearArray) -> Callable[[int, IntArray], IntArray]:
    """A function from a direction and rising ticks to states, a row per tick."""
    step_rad = np.radians(array.step_deg)
    if array.steering == "conventional":
        return lambda direction, ticks: states_for(
            array, np.sin(direction * step_rad * ticks)[:, None]
        )
    if array.steering == "optimum":
        return _optimum(array)

    # Each shifter is set once in `period` ticks, `early` ticks before its period begins.
    if array.steering == "hazeltine":
        period, early, aim = (
            array.elements,
            -_turns(array, array.elements),
            (array.elements - 1) / 2,
        )
        aims = aim - early
    else:
        period = array.elements // 2
        pairs = (np.abs(2 * np.arange(array.elements) - (array.elements - 1)) - 1) // 2
        early, aims = period - 1 - _turns(array, period)[pairs], np.zeros(array.elements)

    def held(direction: int, ticks: IntArray) -> IntArray:
        periods = (ticks[:, None].astype(np.int32) + early.astype(np.int32)) // period
        first = periods[0].min()
        aimed_ticks = np.arange(first, periods[-1].max() + 1)[:, None] * period + aims
        settings = states_for(array, np.sin(direction * step_rad * aimed_ticks))
        return np.take_along_axis(settings, periods - first, axis=0)

    return held


def _turns(array: LinearArray, count: int) -> IntArray:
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


def _optimum(array: LinearArray) -> Callable[[int, IntArray], IntArray]:
    upper = slice((array.elements + 1) // 2, None)
    places = positions_wavelengths(array)[upper] / array.spacing_wavelengths
    recipe = optimum_recipe(places, taper(array)[upper] ** 2)

    def nearest(direction: int, ticks: IntArray) -> IntArray:
        sines = np.sin(np.radians(direction * array.step_deg * ticks))
        half = recipe.phases(recipe.steps_for(2**array.bits * array.spacing_wavelengths * sines))
        centre = np.zeros((len(ticks), array.elements % 2), int)
        return np.asarray(
            (np.hstack([-half[:, ::-1], centre, half]) % 2**array.bits).astype(np.uint8)
        )

    return nearest
