"""Tells a ring's failed switch position from a failed shifter.

A sweep holds all switches in one position, and so tests one element of each shifter. A fault is
the shifter's if it shows in every position, and the switch's if another position is healthy.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from twin.diagnosis.faults import FLAT_KINDS, Fault


@dataclass(frozen=True)
class Sight:
    """What one monitor has seen in one position. `doubted` were not found healthy."""

    port: int
    faults: Mapping[int, Fault]
    doubted: Collection[int]


def name_faults(own: Mapping[int, Fault], sights: Sequence[Sight], positions: int) -> list[Fault]:
    """The failed parts of one shifter, given its faults by position and what else was seen."""
    first = min(own.values(), key=lambda fault: fault.vagueness)
    shifter, seen = first.shifter, dict(own)
    for sight in sights:
        if shifter in sight.faults:
            seen.setdefault(sight.port, sight.faults[shifter])
    works = any(s.port not in seen and shifter not in s.doubted for s in sights)
    # No switch makes a bit stick, nor keeps an element radiating in one state.
    for fault in own.values():
        if fault.kind == "stuck_bit" or (fault.kind == "stuck_state" and not works):
            return [fault]
    flat = [fault.kind in FLAT_KINDS for fault in seen.values()]
    if not works and len(seen) > 1 and (all(flat) or (len(seen) == positions and not any(flat))):
        return [first]
    return [
        Fault(shifter, "switch_open" if works else "dead", port=port)
        if fault.kind in FLAT_KINDS
        else replace(fault, port=port)
        for port, fault in sorted(own.items())
    ]
