"""The airborne receiver: it smooths the envelope, and times the middle of the beam."""

from collections.abc import Callable

import numpy as np

from twin.arrays import RealArray


def smoother(cutoff_hz: float, rate_hz: float) -> Callable[[RealArray], RealArray]:
    """A causal two-pole Butterworth filter along the last axis, starting from rest."""
    from scipy.signal import butter, lfilter  # Slow to load, and only an MLS needs it.

    numerator, denominator = butter(2, cutoff_hz, fs=rate_hz)
    return lambda levels: np.asarray(lfilter(numerator, denominator, levels))


def half_power_points(levels: RealArray) -> tuple[RealArray, RealArray]:
    """For each row, where it first falls 3 dB on either side of its peak; NaN if it never does."""
    rows, places = np.arange(len(levels)), np.arange(levels.shape[1], dtype=np.int32)
    peaks = levels.argmax(axis=1)
    threshold = levels[rows, peaks] / np.sqrt(2)
    below, after = levels < threshold[:, None], places > peaks[:, None].astype(np.int32)
    before = below & ~after
    left = places[-1] - before[:, ::-1].argmax(axis=1)
    right = (below & after).argmax(axis=1)
    found = before[rows, left] & (right > 0)
    left, right = np.where(found, left, 0), np.where(found, right, 1)

    def crossing(first: RealArray, second: RealArray) -> RealArray:
        return np.asarray((threshold - first) / np.where(found, second - first, np.nan))

    return (
        left + crossing(levels[rows, left], levels[rows, left + 1]),
        right - 1 + crossing(levels[rows, right - 1], levels[rows, right]),
    )
