"""First-order lags, of which receivers' filters and the MLS error filters are made."""

import math
from collections.abc import Sequence

import numpy as np

from twin.arrays import RealArray

_MAX_SAMPLES_PER_READING = 20
_MAX_SAMPLES = 4_000_000


def lagged(values: RealArray, times_s: RealArray, lags_s: Sequence[float]) -> RealArray:
    """Through each lag in turn, settled at the first sample. Times must rise; a NaN stays one."""
    from scipy.signal import lfilter  # Slow to load, and seldom needed.

    known = ~np.isnan(values)
    if known.sum() < 2:
        return values
    span_s = times_s[-1] - times_s[0]
    # A whole number of steps to a reading, as resampling between readings would blunt a ripple.
    reading_s = float(np.median(np.diff(times_s)))
    steps = max(round(span_s / reading_s), 1) * math.ceil(4 * reading_s / min(lags_s))
    most = min(_MAX_SAMPLES_PER_READING * len(times_s), max(_MAX_SAMPLES, len(times_s)))
    count = min(steps, most)
    even_s = np.linspace(times_s[0], times_s[-1], count + 1)
    signal = np.interp(even_s, times_s[known], values[known])
    for lag_s in lags_s:
        # Exact for a signal that is straight between samples.
        lags = span_s / count / lag_s
        decay, share = math.exp(-lags), -math.expm1(-lags) / lags
        signal = signal[0] + lfilter([1 - share, share - decay], [1, -decay], signal - signal[0])
    return np.where(known, np.interp(times_s, even_s, signal), np.nan)
