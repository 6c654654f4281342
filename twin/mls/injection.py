"""The faults that a user can put into each type of array."""

from collections.abc import Mapping

from twin.diagnosis.faults import Fault, FaultKind
from twin.station.mls_array import CircularArray, CompactArray, LensArray, MlsArray

_OF_A_SHIFTER: dict[FaultKind, tuple[str, ...]] = {
    "open": ("shifter",),
    "stuck_state": ("shifter", "state"),
    "stuck_bit": ("shifter", "bit", "level"),
}


def fault_keys(array: MlsArray) -> dict[FaultKind, tuple[str, ...]]:
    """Each kind that this array can have, and the numbers that it takes."""
    if isinstance(array, LensArray):
        return {"port_open": ("port",)}
    if isinstance(array, CircularArray):
        return _OF_A_SHIFTER | {"switch_open": ("shifter", "port")}
    if isinstance(array, CompactArray):
        network: tuple[FaultKind, ...] = ("port_open", "input_open", "line_cut")
        return _OF_A_SHIFTER | dict.fromkeys(network, ("port",))
    return _OF_A_SHIFTER


def checked_fault(array: MlsArray, kind: str, numbers: Mapping[str, int]) -> Fault:
    """Raises ValueError, naming the key that does not fit this array."""
    kinds = fault_keys(array)
    known = next((each for each in kinds if each == kind), None)
    if known is None:
        raise ValueError(f"kind must be one of {', '.join(kinds)} for a {array.type} array")
    if numbers.keys() != set(kinds[known]):
        raise ValueError(f"{kind} takes {' and '.join(kinds[known])}, and no more")
    for key, allowed in _ranges(array, known).items():
        if key in numbers and numbers[key] not in allowed:
            raise ValueError(f"{key} must be from {allowed[0]} to {allowed[-1]}")
    shifter = numbers.get("shifter", numbers.get("port", 0))
    if isinstance(array, CompactArray) and "port" in numbers:
        shifter = min(max((shifter - array.dummy_elements // 2) // 2, 0), array.shifters - 1)
    bit, level, state, port = map(numbers.get, ("bit", "level", "state", "port"))
    return Fault(shifter, known, bit, level, state, port=port)


def _ranges(array: MlsArray, kind: FaultKind) -> dict[str, range]:
    ports = range(array.ports if isinstance(array, LensArray) else array.switch_positions)
    if isinstance(array, CompactArray):
        unfed = array.dummy_elements // 2 if kind == "input_open" else 0
        ports = range(unfed, array.network_ports - unfed)
    return {
        "shifter": range(array.shifters),
        "state": range(2**array.bits),
        "bit": range(array.bits),
        "level": range(2),
        "port": ports,
    }
