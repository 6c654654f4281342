"""Planned work on a station."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Window:
    """Time before `counted_s` had been counted as up or down when the window was made."""

    id: int
    from_s: float
    until_s: float
    reason: str = ""
    by: str = ""
    counted_s: float = 0.0


def window_at(windows: Iterable[Window], time_s: float) -> Window | None:
    for window in windows:
        if window.from_s <= time_s < window.until_s:
            return window
    return None


def covered_s(windows: Iterable[Window], from_s: float, until_s: float) -> float:
    """How much of an interval is scheduled downtime, by at least one window."""
    total_s = 0.0
    for opens_s, closes_s in sorted((max(w.from_s, w.counted_s), w.until_s) for w in windows):
        start_s, end_s = max(opens_s, from_s), min(closes_s, until_s)
        if end_s > start_s:
            total_s, from_s = total_s + end_s - start_s, end_s
    return total_s
