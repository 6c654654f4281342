"""The numbers that a stream's `seq` has skipped, which late readings may yet bring."""

Gaps = list[tuple[int, int]]
"""The first and last number of each, oldest first."""

# A counter that leaps further than this has been restarted.
_LONGEST = 2**31
_KEPT = 32


def advance(gaps: Gaps, before: int, seq: int) -> int:
    """Takes the newest reading's number, and returns how many it skips."""
    skipped = seq - before - 1
    if not 0 <= skipped < _LONGEST:
        gaps.clear()
        return 0
    if skipped:
        gaps.append((before + 1, seq - 1))
        del gaps[:-_KEPT]
    return skipped


def fill(gaps: Gaps, seq: int) -> bool:
    """Takes a late reading's number. True if it was missing."""
    for index, (first, last) in enumerate(gaps):
        if first <= seq <= last:
            rest = (first, seq - 1), (seq + 1, last)
            gaps[index : index + 1] = [gap for gap in rest if gap[0] <= gap[1]]
            del gaps[:-_KEPT]
            return True
    return False
