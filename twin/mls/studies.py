"""The studies of Shelton and Hsiao, NRL Memorandum Report 4305, Appendix E."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from twin.arrays import ComplexArray, IntArray, RealArray
from twin.diagnosis.faults import with_faults
from twin.mls.antennas.kinds import antenna_of
from twin.mls.array import Tolerances, random_faults, with_errors
from twin.mls.paths import far_spot, near_spot
from twin.mls.scan import scanner
from twin.station.mls import MlsMonitor, MlsStation
from twin.station.mls_array import MlsArray

Progress = Callable[[Sequence[float]], Iterable[float]]
"""Wraps the values of a long loop, so that a caller can show how far it has come."""


def error_study_deg(
    station: MlsStation,
    table: ComplexArray,
    errors: Tolerances,
    failures: int,
    rng: np.random.Generator,
    *,
    arrays: int = 30,
    receivers: int = 40,
    progress: Progress = iter,
) -> RealArray:
    """Errors by array and receiver, each array with its own random errors and failures.

    The sector is cut into equal parts with a receiver at random in each, which keeps the angles
    uniform and the study's scatter low.
    """
    tables = [
        with_faults(with_errors(table, errors, rng), random_faults(station.array, failures, rng))
        for _ in range(arrays)
    ]
    low_deg, high_deg = station.judged_sector_deg
    shares = (np.arange(receivers) + rng.random(receivers)) / receivers
    angles_deg = (low_deg + (high_deg - low_deg) * shares).tolist()
    spots = (far_spot(station, angle_deg) for angle_deg in progress(angles_deg))
    return scanner(station).errors_deg(np.array(tables), spots)


def pole_test_deg(
    station: MlsStation,
    table: ComplexArray,
    distance_m: float,
    heights_m: Sequence[float],
    progress: Progress = iter,
) -> RealArray:
    """Errors by step of the phase cycle and by height, for a receiver raised up a pole."""
    spots = (
        near_spot(station, MlsMonitor(id="pole", distance_m=distance_m, height_m=height_m))
        for height_m in progress(heights_m)
    )
    return np.asarray(scanner(station).cycle_errors_deg(table[None], spots)[0])


def switched_per_step(array: MlsArray, angles_deg: RealArray) -> IntArray:
    """How many shifters change state on the way to each angle but the first."""
    states = antenna_of(array).drive(angles_deg).entries
    return np.asarray((states[1:] != states[:-1]).sum(axis=1))
