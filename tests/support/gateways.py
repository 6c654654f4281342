"""A monitor of each antenna: its messages come from the plain sums, coded by docs/telemetry.md."""

from functools import cache

import numpy as np

from tests.support import plain_antennas as plain
from tests.support.arrays import complex_noise
from twin.diagnosis import hadamard_schedule

MASK = [int(bit) for bit in f"{0x9A6D_B7DF_FEFF_7BED_B659:080b}"]
ARRAYS = {
    "compact": {"type": "compact", "tilt_deg": 5.0},
    "variphase": {"type": "variphase"},
    "thinned": {"type": "thinned", "elements": 80, "mask": MASK},
    "circular": {"type": "circular"},
    "lens": {"type": "lens"},
}
FIELD = {"id": "m", "azimuth_deg": 3.0, "distance_m": 90.0, "height_m": 2.7}
PROBE = {"id": "m", "probe": True}
_SHIFTERS = {"compact": 24, "variphase": 110, "thinned": sum(MASK), "circular": 37}


@cache
def by_hand(name):
    builders = {"variphase": plain.Variphase, "circular": plain.Ring, "lens": plain.Lens}
    builders |= {"compact": lambda: plain.Compact(5), "thinned": lambda: plain.Thinned(MASK)}
    return builders[name]()


class Gateway:
    """Each radiator has errors of 5 % and 5°. The noise is 10 dB under the mean shifter.

    A lens puts all its power through one port, so there it is 20 dB under the mean port.
    """

    def __init__(self, name, monitor=FIELD, detector=False):
        self.name, self.hand, self.detector = name, by_hand(name), detector
        self.rng = rng = np.random.default_rng(5)
        self.probe, count = monitor.get("probe"), len(self.hand.x)
        self.path = rng.normal(1, 0.05, count) * np.exp(1j * rng.normal(0, 0.0873, count))
        self._to_field, self._angles_deg = self.path * self.hand.near(3, 90), {}
        if not self.probe:
            self.path *= self.hand.near(monitor["azimuth_deg"], monitor["distance_m"])
        self.losses = np.ones(128 if name == "lens" else _SHIFTERS[name])
        """For a probe: the voltage that each shifter or port passes."""
        power = np.mean([np.abs(field) ** 2 for _, _, field in self._frames({})])
        self.noise = np.sqrt(power / _SHIFTERS.get(name, 1) / (100 if name == "lens" else 10))

    def _frames(self, fault):
        """States, ports and the field, for each sweep of one round."""
        if self.name == "lens":
            ports = self.rng.permutation(np.arange(2048) % 128)
            field = self.losses[ports] * (ports != fault.get("port"))
            if not self.probe:
                field = (self.hand.commanded(np.eye(128), fault) @ self.path)[ports]
            yield ["0"] * 2048, [f"{port:02x}" for port in ports], field
            return
        for held in ([0], [1], [2]) if self.name == "circular" else ([],):
            bits = 3 if self.name == "variphase" else 4
            states = hadamard_schedule(_SHIFTERS[self.name], bits, self.rng)
            digits = np.frombuffer(b"0123456789abcdef", np.uint8)[states]
            ports = [f"{held[0]}" * 37] * len(states) if held else None
            path = self.path * np.tile(self.losses, 3) if held else self.path
            field = self.hand.commanded(states, fault, *held) @ path
            yield [row.tobytes().decode() for row in digits], ports, field

    def round(self, time_s, fault=None):
        """A payload for each sweep: three for a ring, and one for the others."""
        payloads = []
        for number, (states, ports, field) in enumerate(self._frames(fault or {})):
            read = (field + complex_noise(self.rng, self.noise, len(field))) / self.noise
            start_s = time_s + number / 4
            payloads.append(
                {"time": start_s, "sweep": str(start_s), "total": len(states), "first": 0}
                | {"interval_s": 1e-4, "states": states}
                | ({"ports": ports} if ports else {})
                | (
                    {"amplitude": np.abs(read).round(3).tolist()}
                    if self.detector
                    else {"i": read.real.round(3).tolist(), "q": read.imag.round(3).tolist()}
                )
            )
        return payloads

    def angle_deg(self, fault=None):
        """At the field monitor."""
        key = str(fault)
        if key not in self._angles_deg:
            self._angles_deg[key] = self.hand.decoded_deg(self._to_field, 3, fault or {})
        return self._angles_deg[key]
