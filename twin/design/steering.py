"""The optimum steering sequence, and the memory that it needs."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from twin.arrays import IntArray, RealArray
from twin.mls import array as arrays
from twin.mls.optimum import optimum_recipe
from twin.mls.pattern import grating_lobe_from_deg
from twin.parameters import ParameterError, require
from twin.station.mls_array import LinearArray


@dataclass(frozen=True)
class SteeringSequence:
    """The arrays have an entry for each step of one cycle, which starts at broadside.

    `pair` counts mirror pairs from 1, the innermost. `slope` is the phase slope after the step,
    in states per element, and `energy_step` is the error energy that the step adds.
    """

    pair: IntArray
    slope: RealArray
    energy_step: RealArray
    rms_error_deg: float
    scan_bits: int
    cycle_bits: int
    shifter_bits: int


def steering_sequence(
    *,
    elements: int = 96,
    spacing_wavelengths: float = 0.6,
    bits: int = 4,
    taper: Literal["taylor", "uniform"] = "taylor",
    sidelobe_db: float = 25.0,
    sector_deg: tuple[float, float] = (-40.0, 40.0),
    tick_deg: float = 0.01,
) -> SteeringSequence:
    """The order of stepping that always adds the least error energy (Appendix G).

    At each tick the beam takes the nearest step, which leaves `rms_error_deg` over the sector.
    Memory is for three ways to store it: `scan_bits`, a shifter's number for every step of the
    sector; `cycle_bits`, a pair's number for every step of one cycle; and `shifter_bits`, at the
    shifter that needs most, the ticks to wait before each of its steps.
    """
    require("elements", elements, 4, 256)
    require("spacing_wavelengths", spacing_wavelengths, 0.1, 0.99)
    require("bits", bits, 2, 6)
    require("sidelobe_db", sidelobe_db, 13.3, 80)
    require("tick_deg", tick_deg, 0.001, 0.2)
    array = LinearArray(
        elements=int(elements),
        spacing_wavelengths=spacing_wavelengths,
        taper=taper,
        sidelobe_db=sidelobe_db,
    )
    angles_deg = _ticks_deg(array, sector_deg, tick_deg)
    upper = slice((elements + 1) // 2, None)
    places = arrays.positions_wavelengths(array)[upper] / spacing_wavelengths
    recipe = optimum_recipe(places, arrays.taper(array)[upper] ** 2)

    slope_per_sine = 2**bits * spacing_wavelengths
    steps = recipe.steps_for(slope_per_sine * np.sin(np.radians(angles_deg)))
    cycles, within = np.divmod(steps, len(recipe.elements))
    sines = (cycles * recipe.slopes[-1] + recipe.slopes[within]) / slope_per_sine
    errors_deg = np.degrees(np.arcsin(np.clip(sines, -1, 1))) - angles_deg

    taken = np.arange(steps[0], steps[-1])
    pairs, ticks = recipe.elements[taken % len(recipe.elements)], np.searchsorted(steps, taken + 1)
    waits = [np.diff(ticks[pairs == pair], prepend=0) for pair in np.unique(pairs)]
    return SteeringSequence(
        pair=recipe.elements + 1,
        slope=recipe.slopes[1:],
        energy_step=recipe.energy_steps,
        rms_error_deg=float(np.sqrt(np.mean(errors_deg**2))),
        scan_bits=2 * len(taken) * _address_bits(elements),
        cycle_bits=len(recipe.elements) * _address_bits(len(places)),
        shifter_bits=max((len(own) * int(own.max()).bit_length() for own in waits), default=0),
    )


def _address_bits(count: int) -> int:
    return math.ceil(math.log2(count))


def _ticks_deg(array: LinearArray, sector_deg: tuple[float, float], tick_deg: float) -> RealArray:
    low_deg, high_deg = sector_deg
    for edge_deg in sector_deg:
        require("sector_deg", edge_deg, -85, 85)
    if high_deg - low_deg < tick_deg:
        raise ParameterError(
            "sector_deg", "give the lower edge first, a tick or more below the other"
        )
    if (reach_deg := max(-low_deg, high_deg)) >= (lobe_deg := grating_lobe_from_deg(array)):
        closest = math.floor(1000 / (1 + math.sin(math.radians(reach_deg))) - 1e-6) / 1000
        raise ParameterError(
            "sector_deg",
            f"it reaches {reach_deg:g}°, and a grating lobe appears at {lobe_deg:.1f}°; narrow it, "
            f"or space the elements at most {closest:g} wavelengths apart",
        )
    return np.asarray(
        low_deg + tick_deg * np.arange(int((high_deg - low_deg) / tick_deg + 1e-6) + 1)
    )
