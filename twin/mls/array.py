"""A linear array as one table: the field of each element in each state of its shifter."""

import numpy as np

from twin.arrays import ComplexArray, RealArray
from twin.diagnosis.faults import Fault, with_stuck_bit
from twin.diagnosis.sweep import ideal_row
from twin.station.mls import LinearArray, MlsMonitor, MlsStation

_LIGHT_M_PER_US = 299.792458


def taper(array: LinearArray) -> RealArray:
    """Voltage weights: uniform, or Taylor's with `nbar` nearly equal sidelobes."""
    weights = np.ones(array.elements)
    if array.taper == "uniform":
        return weights
    # scipy.signal has this window, but importing it takes longer than the daemon's whole start.
    a = np.arccosh(10 ** (array.sidelobe_db / 20)) / np.pi
    i = np.arange(1, array.nbar)
    zeros_squared = array.nbar**2 * (a**2 + (i - 0.5) ** 2) / (a**2 + (array.nbar - 0.5) ** 2)
    place = (np.arange(array.elements) - (array.elements - 1) / 2) / array.elements
    for m in i:
        size = np.prod(1 - m**2 / zeros_squared) / np.prod(1 - m**2 / i[i != m] ** 2)
        weights -= (-1) ** m * size * np.cos(2 * np.pi * m * place)
    return weights


def built_table(array: LinearArray, rng: np.random.Generator) -> ComplexArray:
    """One array as manufactured: errors of 5 % and 5° per element, and 2 % and 5° per state."""

    def errors(gain: float, shape: tuple[int, int]) -> ComplexArray:
        phase_rad = rng.normal(0, np.radians(5), shape)
        return np.asarray((1 + rng.normal(0, gain, shape)) * np.exp(1j * phase_rad))

    ideal = np.outer(taper(array), ideal_row(array.bits))
    return ideal * errors(0.05, (array.elements, 1)) * errors(0.02, (array.elements, 2**array.bits))


def with_fault(table: ComplexArray, fault: Fault) -> ComplexArray:
    """The table with one shifter open, stuck in a state, or with a bit stuck."""
    failed = table.copy()
    row = table[fault.shifter]
    if fault.kind == "open":
        failed[fault.shifter] = 0
    elif fault.state is not None:
        failed[fault.shifter] = row[fault.state]
    elif fault.bit is not None and fault.level is not None:
        failed[fault.shifter] = row[with_stuck_bit(np.arange(len(row)), fault.bit, fault.level)]
    else:
        raise ValueError(f"a fault of kind {fault.kind} does not fix the shifter's field")
    return failed


def path_to_monitor(station: MlsStation, monitor: MlsMonitor) -> ComplexArray:
    """Spherical wave from each element to the monitor, over that from the array's centre."""
    array = station.array
    wavelength_m = _LIGHT_M_PER_US / station.frequency_mhz
    place = np.arange(array.elements) - (array.elements - 1) / 2
    along_m = place * array.spacing_wavelengths * wavelength_m
    range_m = np.hypot(monitor.distance_m, monitor.height_m - station.height_m)
    sine = np.sin(np.radians(station.surveyed_deg(monitor)))
    distance_m = np.sqrt(range_m**2 - 2 * range_m * along_m * sine + along_m**2)
    turns = (distance_m - range_m) / wavelength_m
    path: ComplexArray = np.exp(-2j * np.pi * turns) * range_m / distance_m
    return path
