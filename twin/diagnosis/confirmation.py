"""A crew is called, and stood down, only when two sweeps in a row agree."""

from dataclasses import dataclass, field

from twin.diagnosis.estimator import Verdict
from twin.diagnosis.faults import Fault


@dataclass
class Confirmation:
    """The confirmed faults as one monitor sees them."""

    faults: dict[int, Fault] = field(default_factory=dict)
    undecided: list[int] = field(default_factory=list)
    previous: Verdict | None = None

    def update(self, verdict: Verdict) -> None:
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

    def _confirm(self, fault: Fault) -> None:
        known = self.faults.get(fault.shifter)
        # A vaguer verdict that fits the known fault does not take its name away.
        if known is None or known.shared_with(fault) != fault:
            self.faults[fault.shifter] = fault


def _doubts(verdict: Verdict) -> tuple[dict[int, Fault], set[int]]:
    """The faults by shifter, and every shifter that was not found healthy."""
    faults = {fault.shifter: fault for fault in verdict.faults}
    return faults, faults.keys() | set(verdict.unknown)
