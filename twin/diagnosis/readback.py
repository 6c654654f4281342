"""Checks the steering unit's read-back against its commands.

One message tests each bit at one level only, so the evidence is kept by shifter, bit and level.
"""

from dataclasses import dataclass, field

import numpy as np

from twin.arrays import ComplexArray, IntArray
from twin.diagnosis.faults import Fault

_AGREEING = 2


@dataclass
class _Suspicion:
    """A bit that has stayed at one level when told otherwise. `run` counts towards a change."""

    since_s: float
    confirmed: bool = False
    run: int = 0


@dataclass
class ReadBack:
    """`suspects` is keyed by shifter, then by twice the bit plus the level that it stays at."""

    suspects: dict[int, dict[int, _Suspicion]] = field(default_factory=dict)

    def update(self, commanded: IntArray, readback: IntArray, bits: int, time_s: float) -> None:
        wrong = commanded ^ readback
        for shifter in {*np.flatnonzero(wrong).tolist(), *self.suspects} & {*range(len(wrong))}:
            suspicions = self.suspects.setdefault(shifter, {})
            for bit in range(bits):
                key = 2 * bit + 1 - int(commanded[shifter] >> bit & 1)
                failed = bool(wrong[shifter] >> bit & 1)
                suspicion = suspicions.setdefault(key, _Suspicion(time_s))
                suspicion.run = 0 if failed == suspicion.confirmed else suspicion.run + 1
                if suspicion.run == _AGREEING:
                    suspicion.confirmed, suspicion.run = failed, 0
                if not (suspicion.confirmed or suspicion.run):
                    del suspicions[key]
            if not suspicions:
                del self.suspects[shifter]

    def faults(self, ideal: ComplexArray) -> list[tuple[Fault, float]]:
        """Each confirmed fault and when it first showed. `ideal` is a shifter's field by state."""
        found, bits = [], len(ideal).bit_length() - 1
        for shifter, suspicions in self.suspects.items():
            if stuck := {k: s for k, s in suspicions.items() if s.confirmed and k < 2 * bits}:
                since_s = min(suspicion.since_s for suspicion in stuck.values())
                found.append((_fault(shifter, [divmod(key, 2) for key in stuck], ideal), since_s))
        return found


def _fault(shifter: int, stuck: list[tuple[int, int]], ideal: ComplexArray) -> Fault:
    if len(stuck) == 1:
        return Fault(shifter, "stuck_bit", *stuck[0])
    states = taken = np.arange(len(ideal))
    for bit, level in stuck:
        taken = np.where((states >> bit & 1) != level, taken ^ 1 << bit, taken)
    if len(set(taken.tolist())) == 1:
        return Fault(shifter, "stuck_state", state=int(taken[0]))
    factors = ideal[taken] / ideal
    return Fault(shifter, "faulty", factors=tuple(factors.round(3).tolist()))
