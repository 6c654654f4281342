"""The Butterworth filter that smooths a scan's envelope."""

import math
from dataclasses import dataclass

import numpy as np

from twin.arrays import RealArray
from twin.parameters import require

_SCAN_DEG_PER_US = 0.02
_HALF_POWER_DB = 10 * math.log10(2)


@dataclass(frozen=True)
class SmootherResponse:
    """Each row of `sections` is b0, b1, b2, 1, a1, a2. `impulse` has an entry for each sample."""

    sections: RealArray
    frequency_khz: RealArray
    gain_db: RealArray
    time_us: RealArray
    impulse: RealArray
    delay_us: float
    lag_deg: float
    overshoot_percent: float
    noise_bandwidth_khz: float


def smoother_response(
    *,
    order: int = 2,
    cutoff_khz: float = 26.0,
    rate_khz: float = 2000.0,
    loss_db: float = _HALF_POWER_DB,
) -> SmootherResponse:
    """A digital Butterworth low-pass by the bilinear transform (Appendix F).

    It loses `loss_db` at the cut-off. `delay_us` is the group delay at zero frequency, and
    `lag_deg` is how far a beam at 20,000°/s moves in that time.
    """
    from scipy.signal import butter, sosfilt, sosfreqz  # Slow to load.

    require("order", order, 1, 12)
    require("rate_khz", rate_khz, 1, 1e6)
    require("cutoff_khz", cutoff_khz, rate_khz / 5000, 0.49 * rate_khz)
    require("loss_db", loss_db, 0.01, 6)
    ripple = math.sqrt(10 ** (loss_db / 10) - 1)
    warped = math.tan(math.pi * cutoff_khz / rate_khz) * ripple ** (-1 / order)
    sections = butter(order, 2 * math.atan(warped) / math.pi, output="sos")

    frequency_khz = np.geomspace(cutoff_khz / 30, min(30 * cutoff_khz, 0.499 * rate_khz), 301)
    gains = np.abs(sosfreqz(sections, frequency_khz, fs=rate_khz)[1])
    # Long enough for the slowest pole to die away, whichever end of the band it is near.
    samples = np.arange(math.ceil(8 * order * max(warped, 1 / warped)))
    impulse = sosfilt(sections, 1.0 * (samples == 0))
    time_us = 1000 * samples / rate_khz
    delay_us = float(time_us @ impulse)
    return SmootherResponse(
        sections=sections,
        frequency_khz=frequency_khz,
        gain_db=20 * np.log10(np.maximum(gains, 1e-15)),
        time_us=time_us,
        impulse=impulse,
        delay_us=delay_us,
        lag_deg=_SCAN_DEG_PER_US * delay_us,
        overshoot_percent=100 * max(float(impulse.cumsum().max()) - 1, 0),
        noise_bandwidth_khz=float(impulse @ impulse) * rate_khz / 2,
    )
