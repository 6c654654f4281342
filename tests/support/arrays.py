"""A simulated array and monitor, written apart from the product's model as a check on it."""

import numpy as np

from tests.support import plain_sum
from twin.diagnosis import hadamard_schedule
from twin.diagnosis.baseline import learn_baseline
from twin.diagnosis.faults import Fault
from twin.diagnosis.sweep import Sweep


def complex_noise(rng, rms, shape):
    return rms * (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


class Bench:
    """0.6 wavelength spacing, 5060 MHz, leakage, and a monitor at 150 ft, 3° off and 0.7 m down.

    The errors are 5 % and 5° per element, and 2 % and 5° per state.
    """

    def __init__(self, seed, snr_db=10.0, shifters=96, bits=4, *, sidelobe_db=30, detector=False):
        self.rng = rng = np.random.default_rng(seed)
        self.shifters, self.bits, self.snr_db, self.detector = shifters, bits, snr_db, detector
        path = plain_sum.near_path(3, 45.72, -0.7, shifters)
        self.design = plain_sum.taylor_weights(shifters, sidelobe_db) * path
        element = self.design * rng.normal(1, 0.05, shifters)
        element *= np.exp(1j * rng.normal(0, 0.0873, shifters))
        shape = (shifters, 2**bits)
        phase_rad = -2 * np.pi * np.arange(2**bits) / 2**bits + rng.normal(0, 0.0873, shape)
        table = element[:, None] * rng.normal(1, 0.02, shape) * np.exp(1j * phase_rad)
        self.table = table / np.sqrt(np.mean(np.abs(table) ** 2))
        self.leakage = np.exp(2j * np.pi * rng.random())

    def baseline(self, **how):
        return learn_baseline([self.sweep(wander=0, **how) for _ in range(16)])

    def failed_table(self, faults, wander=0.0):
        table = self.table * (1 + complex_noise(self.rng, wander, (self.shifters, 1)))
        for fault in faults:
            table[fault.shifter] = _failed(table[fault.shifter].copy(), fault)
        return table

    def sweep(
        self, faults=(), wander=0.02, drift=False, lost=0.0, burst=0.0, states=None, tilt_deg=0
    ):
        rng = self.rng
        if states is None:
            states = hadamard_schedule(self.shifters, self.bits, rng)
        tilt = plain_sum.turn(plain_sum.places(self.shifters) * np.radians(tilt_deg))
        table = self.failed_table(faults, wander) * tilt[:, None]
        field = table[np.arange(self.shifters), states].sum(axis=1) + self.leakage
        field += complex_noise(rng, 10 ** (-self.snr_db / 20), len(states))
        elapsed = np.linspace(0, 1, len(states))
        if drift:
            field *= 10 ** ((rng.uniform(-3, 3) + elapsed) / 20)
            field *= np.exp(1j * np.radians(rng.uniform(0, 360) + 20 * elapsed))
        sweep = Sweep(
            states,
            np.abs(field) if self.detector else field,
            np.arange(len(states)) * 1e-4,
            self.bits,
        )
        gap = rng.uniform(0, 1 - burst)
        return sweep.keep(
            (rng.random(len(states)) >= lost) & ((elapsed < gap) | (elapsed >= gap + burst))
        )

    def scans(self, reach_deg):
        """16 ordinary scans of 128 beam positions, with the common phase stepped between them."""
        angles_deg = (np.arange(128) + self.rng.random((16, 1))) / 64 * reach_deg - reach_deg
        steps = 16 * plain_sum.places(self.shifters) * np.sin(np.radians(angles_deg))[..., None]
        states = (np.floor(steps + 0.5) + np.arange(16)[:, None, None]) % 16
        return states.reshape(-1, self.shifters).astype(np.uint8)

    def random_faults(
        self, count, kinds=("stuck_bit",) * 6 + ("open", "stuck_state", "gain_loss", "phase_drift")
    ):
        rng, faults = self.rng, []
        for shifter in sorted(rng.choice(self.shifters, count, replace=False).tolist()):
            kind = kinds[rng.integers(len(kinds))]
            turn_deg = rng.uniform(20, 90) * rng.choice([-1, 1])
            detail = {
                "stuck_bit": {"bit": int(rng.integers(self.bits)), "level": int(rng.integers(2))},
                "stuck_state": {"state": int(rng.integers(2**self.bits))},
                "gain_loss": {"factors": (10 ** (-rng.uniform(3, 10) / 20),)},
                "phase_drift": {"factors": (np.exp(1j * np.radians(turn_deg)),)},
            }
            faults.append(Fault(shifter, kind, **detail.get(kind, {})))
        return faults


def _failed(row, fault):
    if fault.kind == "stuck_bit":
        mask = 2**fault.bit
        return [row[s | mask if fault.level else s - (s & mask)] for s in range(len(row))]
    if fault.kind == "stuck_state":
        return row[fault.state]
    return 0 if fault.kind == "open" else row * fault.factors[0]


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
