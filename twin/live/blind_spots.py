"""The parts of an array on which the sweeps have no verdict."""

from collections.abc import Sequence

from twin.live.findings import Witness
from twin.station.mls_array import MlsArray


def unjudged(array: MlsArray, heard: Sequence[Witness]) -> set[tuple[int, int]]:
    """By shifter and switch position: those that no monitor can judge, or that one suspects."""
    ports = range(array.switch_positions)
    blind = {(shifter, port) for shifter in range(array.shifters) for port in ports}
    suspect = set()
    for _, port, track in heard:
        undecided = set(track.sweeps.undecided)
        blind -= {(n, port or 0) for n in range(array.shifters) if n not in undecided}
        suspect |= {(n, port or 0) for n in undecided if track.sweeps.accuses(n)}
    return blind | suspect


def blind_spots(array: MlsArray, heard: Sequence[Witness]) -> list[str]:
    if not heard or not (count := len(unjudged(array, heard))):
        return []
    names = list(dict.fromkeys(witness.monitor for witness in heard))
    who = f"monitor{'s' * (len(names) > 1)} {' and '.join(names)}"
    what = array.part if array.switch_positions == 1 else "element"
    return [f"{who} cannot yet judge {count} of the {what}s"]
