"""A simulated array and monitor, written apart from the product's model as a check on it."""

import numpy as np
from scipy.signal.windows import taylor

from twin.diagnosis import hadamard_schedule
from twin.diagnosis.baseline import learn_baseline
from twin.diagnosis.faults import Fault
from twin.diagnosis.sweep import Sweep


def complex_noise(rng, rms, shape):
    return rms * (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


class Bench:
    """0.6 wavelength spacing, 30 dB Taylor, 5060 MHz, a monitor at 150 ft, and leakage."""

    def __init__(self, seed, snr_db=10.0, shifters=96, bits=4):
        self.rng = rng = np.random.default_rng(seed)
        self.shifters, self.bits, self.snr_db = shifters, bits, snr_db
        wavelength_m = 0.0592475
        along_m = (np.arange(shifters) - (shifters - 1) / 2) * 0.6 * wavelength_m
        distance_m = np.hypot(45.72, along_m - 2.4)
        element = taylor(shifters, 4, 30) * np.exp(-2j * np.pi * distance_m / wavelength_m)
        element *= rng.normal(1, 0.05, shifters) * np.exp(1j * rng.normal(0, 0.0873, shifters))
        shape = (shifters, 2**bits)
        phase_rad = -2 * np.pi * np.arange(2**bits) / 2**bits + rng.normal(0, 0.0873, shape)
        table = element[:, None] * rng.normal(1, 0.02, shape) * np.exp(1j * phase_rad)
        self.table = table / np.sqrt(np.mean(np.abs(table) ** 2))
        self.leakage = np.exp(2j * np.pi * rng.random())

    def baseline(self, **how):
        return learn_baseline([self.sweep(wander=0, **how) for _ in range(16)])

    def sweep(self, faults=(), wander=0.02, drift=False, lost=0.0, states=None):
        rng = self.rng
        if states is None:
            states = hadamard_schedule(self.shifters, self.bits, rng)
        table = self.table * (1 + complex_noise(rng, wander, (self.shifters, 1)))
        for fault in faults:
            table[fault.shifter] = self._failed(table[fault.shifter].copy(), fault)
        field = table[np.arange(self.shifters), states].sum(axis=1) + self.leakage
        field += complex_noise(rng, 10 ** (-self.snr_db / 20), len(states))
        if drift:
            ramp = np.linspace(0, 1, len(states))
            field *= 10 ** ((rng.uniform(-3, 3) + ramp) / 20)
            field *= np.exp(1j * np.radians(rng.uniform(0, 360) + 20 * ramp))
        sweep = Sweep(states, field, np.arange(len(states)) * 1e-4, self.bits)
        return sweep.keep(rng.random(len(states)) >= lost)

    def _failed(self, row, fault):
        if fault.kind == "stuck_bit":
            mask = 2**fault.bit
            return [row[s | mask if fault.level else s - (s & mask)] for s in range(len(row))]
        if fault.kind == "stuck_state":
            return row[fault.state]
        if fault.kind == "gain_loss":
            return row * 10 ** (-self.rng.uniform(3, 10) / 20)
        if fault.kind == "phase_drift":
            return row * np.exp(
                1j * np.radians(self.rng.uniform(20, 90) * self.rng.choice([-1, 1]))
            )
        assert fault.kind == "open"
        return 0

    def random_faults(self, count):
        """60 % stuck bits, and 10 % each of the four other kinds."""
        rng = self.rng
        kinds = ["stuck_bit"] * 6 + ["open", "stuck_state", "gain_loss", "phase_drift"]
        faults = []
        for shifter in sorted(rng.choice(self.shifters, count, replace=False).tolist()):
            kind = kinds[rng.integers(10)]
            if kind == "stuck_bit":
                detail = {"bit": int(rng.integers(self.bits)), "level": int(rng.integers(2))}
            else:
                detail = {"state": int(rng.integers(2**self.bits))} if kind == "stuck_state" else {}
            faults.append(Fault(shifter, kind, **detail))
        return faults


def score(faults, verdict):
    """Each true fault's outcome, then one entry for each alarm on a healthy shifter."""
    found = {fault.shifter: fault for fault in verdict.faults}
    outcomes = []
    for fault in faults:
        named = found.pop(fault.shifter, None)
        if named is None:
            outcomes.append("vague" if fault.shifter in verdict.unknown else "missed")
        elif named in (fault, Fault(fault.shifter, fault.kind)):
            outcomes.append("right")
        elif named.kind == "dead" and fault.kind in ("open", "stuck_state"):
            outcomes.append("dead")
        else:
            outcomes.append("vague" if named.kind == "faulty" else "wrong")
    return outcomes + ["false_alarm"] * len(found)
