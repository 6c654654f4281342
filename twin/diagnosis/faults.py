"""What can be wrong with a shifter."""

from dataclasses import asdict, dataclass
from typing import Literal

from twin.arrays import IntArray

FaultKind = Literal[
    "stuck_bit", "open", "stuck_state", "dead", "gain_loss", "phase_drift", "faulty"
]

_FLAT_KINDS = ("open", "stuck_state", "dead")
_WORDS = {
    "open": "is open and radiates nothing",
    "stuck_state": "is stuck in one state",
    "dead": "is dead: open, or stuck in one state",
    "gain_loss": "has lost gain",
    "phase_drift": "has drifted in phase",
    "faulty": "is faulty, in a way that the sweeps cannot name",
}


@dataclass(frozen=True)
class Fault:
    shifter: int
    kind: FaultKind
    bit: int | None = None
    level: int | None = None
    state: int | None = None

    def as_dict(self) -> dict[str, int | str]:
        return {key: value for key, value in asdict(self).items() if value is not None}

    def describe(self, bits: int) -> str:
        if self.bit is not None:
            step_deg = 360 / 2 ** (bits - self.bit)
            level = "on" if self.level else "off"
            return (
                f"shifter {self.shifter} has its {step_deg:g}° bit (bit {self.bit}) stuck {level}"
            )
        if self.state is not None:
            return f"shifter {self.shifter} is stuck in state {self.state}"
        return f"shifter {self.shifter} {_WORDS[self.kind]}"

    def shared_with(self, other: "Fault") -> "Fault":
        """The most that two verdicts on one shifter agree on."""
        if self == other:
            return self
        if self.kind == other.kind == "stuck_state":
            return Fault(self.shifter, "stuck_state")
        if self.kind in _FLAT_KINDS and other.kind in _FLAT_KINDS:
            return Fault(self.shifter, "dead")
        return Fault(self.shifter, "faulty")


def with_stuck_bit(states: IntArray, bit: int, level: int) -> IntArray:
    """The states that a shifter with a stuck bit takes when commanded to `states`."""
    return states & ~(1 << bit) | level << bit
