"""Hazeltine's COMPACT array: a coupler network spreads each shifter's field as sin x/x.

From Shelton and Hsiao, Appendix C. Its drawings are lost, so the wiring is inferred from the text.
The table is by shifter, network port and state.
"""

import math

import numpy as np

from twin.arrays import ComplexArray, RealArray
from twin.mls.antennas.base import centred
from twin.mls.antennas.line import Line
from twin.station.mls_array import CompactArray


def network(array: CompactArray) -> RealArray:
    """The voltage at each port for a unit at each shifter.

    A shifter splits into two neighbouring ports. The lower one feeds every second port above it,
    and the upper one every second port below it.
    """
    coupled, passed = 10 ** (-array.coupling_db / 20), 10 ** (-array.attenuation_db / 20)
    through = math.sqrt(1 - coupled**2)
    lower = array.dummy_elements // 2 + 2 * np.arange(array.shifters)[:, None]
    above = np.arange(array.network_ports) - lower
    hops = np.where(above % 2, 1 - above, above) // 2
    onward = coupled**2 * passed * (-passed * through) ** np.maximum(hops - 1, 0)
    return np.asarray(np.select([hops == 0, hops > 0], [through, onward]) / math.sqrt(2))


class Compact(Line):
    sums_ports = True

    def __init__(self, array: CompactArray) -> None:
        super().__init__(array)
        self.across = centred(2 * array.network_ports, array.spacing_wavelengths)
        self.ahead = 0 * self.across
        self.best_deg = array.tilt_deg
        # The tilt goes by a radiator's offset from its shifter, which parts into two factors.
        turn = 2j * np.pi * math.sin(math.radians(array.tilt_deg))
        self._radiators = np.exp(-turn * self.across) / math.sqrt(2)
        feeds = network(array) * np.exp(turn * self.grid)[:, None]
        self.table = feeds[:, :, None] * self.table[:, None, :]

    def radiated(self, table: ComplexArray, beam_deg: RealArray) -> ComplexArray:
        ports = table[np.arange(len(table)), :, self.states(beam_deg)].sum(axis=1)
        return np.asarray(ports.repeat(2, axis=1) * self._radiators)

    def couple(self, waves: ComplexArray) -> ComplexArray:
        return np.asarray((waves * self._radiators).reshape(-1, 2).sum(axis=1))
