"""A crew is called, and stood down, only when two sweeps in a row agree."""

from dataclasses import dataclass, field

import numpy as np

from twin.diagnosis.baseline import Baseline
from twin.diagnosis.dead import DeadHistory
from twin.diagnosis.faults import Fault
from twin.diagnosis.verdict import Verdict

# A loss or a drift that has moved by this much is worth a new prediction; less is noise.
_FACTOR_CHANGE = 0.15


@dataclass
class Confirmation:
    """The confirmed faults as one monitor sees them. A ring's are in `positions` instead."""

    faults: dict[int, Fault] = field(default_factory=dict)
    undecided: list[int] = field(default_factory=list)
    previous: Verdict | None = None
    dead: DeadHistory = field(default_factory=DeadHistory)
    positions: dict[int, "Position"] = field(default_factory=dict)

    def update(self, verdict: Verdict, baseline: Baseline) -> Verdict:
        """Returns the verdict, with what earlier sweeps add to it."""
        verdict = self.dead.refine(verdict, baseline)
        now, doubted = _doubts(verdict)
        if self.previous is not None:
            before, doubted_before = _doubts(self.previous)
            for shifter in self.faults.keys() - doubted - doubted_before:
                del self.faults[shifter]
            for shifter in now.keys() & before.keys():
                self._confirm(now[shifter].shared_with(before[shifter]))
            # One noisy sweep does not undo a clear one; a fault awaiting its second sweep does.
            doubted = (doubted & doubted_before) | now.keys()
        self.undecided = sorted(doubted - self.faults.keys())
        self.previous = verdict
        return verdict

    def found_healthy(self, shifter: int) -> bool:
        """By the newest sweep."""
        return self.previous is not None and shifter not in _doubts(self.previous)[1]

    def accuses(self, shifter: int) -> bool:
        """Whether the newest sweep, if there is one, finds a fault."""
        return self.previous is None or shifter in _doubts(self.previous)[0]

    def _confirm(self, fault: Fault) -> None:
        known = self.faults.get(fault.shifter)
        # A vaguer verdict that fits the known fault does not take its name away.
        if known is None or known.shared_with(fault) != fault or _has_moved(known, fault):
            self.faults[fault.shifter] = fault


@dataclass
class Position:
    """What one monitor has seen with a ring's switches in one position."""

    sweeps: Confirmation = field(default_factory=Confirmation)
    sweep_time_s: float | None = None
    sweep_transmitter: str | None = None
    fault_since_s: dict[int, float] = field(default_factory=dict)


def _has_moved(known: Fault, fault: Fault) -> bool:
    if known != fault or not fault.factors:
        return False
    change = np.array(fault.factors) - np.array(known.factors or 0)
    return bool(np.mean(np.abs(change) ** 2) > _FACTOR_CHANGE**2)


def _doubts(verdict: Verdict) -> tuple[dict[int, Fault], set[int]]:
    """The faults by shifter, and every shifter that was not found healthy."""
    faults = {fault.shifter: fault for fault in verdict.faults}
    return faults, faults.keys() | set(verdict.unknown)
