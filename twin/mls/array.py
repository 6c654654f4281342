"""A linear array as one table: the field of each element in each state of its shifter."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import ComplexArray, RealArray
from twin.diagnosis.faults import Fault, ideal_row
from twin.station.mls_array import LinearArray
from twin.tapers import taylor_weights


@dataclass(frozen=True)
class Tolerances:
    """Standard deviations of manufacture. The defaults are those of Shelton and Hsiao's study."""

    gain: float = 0.05
    insertion_deg: float = 0.0
    state_deg: float = 5.0


def positions_wavelengths(array: LinearArray) -> RealArray:
    """From the centre; high numbers lie towards positive angles."""
    return (np.arange(array.elements) - (array.elements - 1) / 2) * array.spacing_wavelengths


def taper(array: LinearArray) -> RealArray:
    """Voltage weights: uniform, or Taylor's with `nbar` nearly equal sidelobes."""
    if array.taper == "uniform":
        return np.ones(array.elements)
    return taylor_weights(array.elements, array.sidelobe_db, array.nbar)


def ideal_table(array: LinearArray) -> ComplexArray:
    return np.outer(taper(array), ideal_row(array.bits))


def with_errors(table: ComplexArray, errors: Tolerances, rng: np.random.Generator) -> ComplexArray:
    """One array as built: Gaussian errors of gain and phase per element, and of phase per state."""
    column = (len(table), 1)
    phase_deg = rng.normal(0, errors.insertion_deg, column) + rng.normal(
        0, errors.state_deg, table.shape
    )
    return np.asarray(
        table * rng.normal(1, errors.gain, column) * np.exp(1j * np.radians(phase_deg))
    )


def random_faults(array: LinearArray, count: int, rng: np.random.Generator) -> list[Fault]:
    shifters = rng.choice(array.shifters, count, replace=False).tolist()
    return [fault_from_mix(array, shifter, rng.random()) for shifter in shifters]


def fault_from_mix(array: LinearArray, shifter: int, draw: float) -> Fault:
    """For `draw` even in [0, 1): 10 % open, 10 % stuck in a state, and 80 % with a stuck bit."""
    if draw < 0.1:
        return Fault(shifter, "open")
    if draw < 0.2:
        return Fault(shifter, "stuck_state", state=int((draw - 0.1) / 0.1 * 2**array.bits))
    return Fault(shifter, "stuck_bit", *divmod(int((draw - 0.2) / 0.8 * 2 * array.bits), 2))
