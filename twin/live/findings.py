"""Merges what the sweeps and the read-back say into one list of faults."""

from twin.diagnosis.faults import Fault
from twin.live.state import Finding, TwinState
from twin.station.mls_array import LinearArray

_VAGUENESS = {"faulty": 3, "dead": 2}


def merge_findings(state: TwinState, array: LinearArray) -> tuple[list[Finding], list[Finding]]:
    """The faults, and the read-back faults that a later sweep has contradicted."""
    found: dict[int, Finding] = {}
    heard = [
        Finding(fault, seen.fault_since_s[shifter], "sweeps")
        for seen in state.monitors.values()
        for shifter, fault in seen.sweeps.faults.items()
    ]
    # Where two monitors see one fault, the more exact name stands.
    for finding in sorted(heard, key=lambda finding: _vagueness(finding.fault)):
        found.setdefault(finding.fault.shifter, finding)

    disputed = []
    for fault, since_s in state.readback.faults(array.bits):
        if (known := found.get(fault.shifter)) is not None:
            fits = known.fault.shared_with(fault) == known.fault
            best = fault if fits and _vagueness(fault) < _vagueness(known.fault) else known.fault
            found[fault.shifter] = Finding(best, min(since_s, known.since_s), "both")
        elif any(
            seen.sweeps.found_healthy(fault.shifter) and (seen.sweep_time_s or 0) > since_s
            for seen in state.monitors.values()
        ):
            disputed.append(Finding(fault, since_s, "readback"))
        else:
            found[fault.shifter] = Finding(fault, since_s, "readback")
    fitting = [found[shifter] for shifter in sorted(found) if _fits(found[shifter].fault, array)]
    return fitting, disputed


def _vagueness(fault: Fault) -> int:
    return _VAGUENESS.get(fault.kind, int(fault.kind == "stuck_state" and fault.state is None))


def _fits(fault: Fault, array: LinearArray) -> bool:
    """The array's description may have changed since the fault was stored."""
    states = 2**array.bits
    in_range = fault.shifter < array.shifters and (fault.bit or 0) < array.bits
    return in_range and (fault.state or 0) < states and len(fault.factors) in (0, states)
