"""An array as one table: the field that each shifter feeds in each of its states."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import ComplexArray, RealArray
from twin.diagnosis.faults import Fault
from twin.mls.antennas.kinds import antenna_of
from twin.station.mls_array import LensArray, LinearArray, MlsArray


@dataclass(frozen=True)
class Tolerances:
    """Standard deviations of manufacture. The defaults are those of Shelton and Hsiao's study."""

    gain: float = 0.05
    insertion_deg: float = 0.0
    state_deg: float = 5.0


def positions_wavelengths(array: LinearArray) -> RealArray:
    """From the centre; high numbers lie towards positive angles."""
    return antenna_of(array).across


def taper(array: LinearArray) -> RealArray:
    """Voltage weights: uniform, or Taylor's with `nbar` nearly equal sidelobes."""
    return array.weights(array.elements)


def ideal_table(array: MlsArray) -> ComplexArray:
    return antenna_of(array).table.copy()


def with_errors(table: ComplexArray, errors: Tolerances, rng: np.random.Generator) -> ComplexArray:
    """One array as built: Gaussian errors of gain and phase per shifter, and of phase per state.

    Each way of a switch or a network has errors of gain and insertion phase as well.
    """
    column, rows = (len(table), 1), (len(table), table.shape[-1])
    phase_deg = rng.normal(0, errors.insertion_deg, column) + rng.normal(0, errors.state_deg, rows)
    factors: ComplexArray = np.asarray(
        rng.normal(1, errors.gain, column) * np.exp(1j * np.radians(phase_deg))
    )
    if table.ndim == 2:
        return np.asarray(table * factors)
    ways = (*table.shape[:2], 1)
    turned = np.exp(1j * np.radians(rng.normal(0, errors.insertion_deg, ways)))
    return np.asarray(with_factors(table, factors) * rng.normal(1, errors.gain, ways) * turned)


def with_factors(table: ComplexArray, factors: ComplexArray) -> ComplexArray:
    """`factors` are by shifter and state."""
    return table * (factors if table.ndim == 2 else factors[:, None])


def random_faults(array: MlsArray, count: int, rng: np.random.Generator) -> list[Fault]:
    shifters = rng.choice(array.shifters, count, replace=False).tolist()
    return [fault_from_mix(array, shifter, rng.random()) for shifter in shifters]


def fault_from_mix(array: MlsArray, shifter: int, draw: float) -> Fault:
    """For `draw` even in [0, 1): 10 % open, 10 % stuck in a state, and 80 % with a stuck bit."""
    if isinstance(array, LensArray):
        return Fault(shifter, "port_open", port=shifter)
    if draw < 0.1:
        return Fault(shifter, "open")
    if draw < 0.2:
        return Fault(shifter, "stuck_state", state=int((draw - 0.1) / 0.1 * 2**array.bits))
    return Fault(shifter, "stuck_bit", *divmod(int((draw - 0.2) / 0.8 * 2 * array.bits), 2))
