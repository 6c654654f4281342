"""AM detection of I/Q samples whose carrier may lie anywhere in the band."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from twin.arrays import RealArray, Samples
from twin.vor.bands import baseband

_CHANNEL_HALF_WIDTH_HZ = 12_500.0
_ENVELOPE_RATE_HZ = 48_000
_CANDIDATES = 3
_SAME_CARRIER_HZ = 100.0


def envelopes(iq: Samples, rate_hz: float) -> Iterator[RealArray]:
    """The envelope round each of the strongest lines in turn, over the same span of time.

    The strongest line is not always the station: many radios have a spike at their centre.
    """
    duration_s = len(iq) / rate_hz
    spectrum = fft.fftshift(fft.fft(iq, norm="forward"))
    strength = np.abs(spectrum)
    size = round(_ENVELOPE_RATE_HZ * duration_s)
    guard = round(_SAME_CARRIER_HZ * duration_s)
    for _ in range(_CANDIDATES):
        line = int(np.argmax(strength))
        yield np.abs(
            baseband(spectrum, duration_s, line / duration_s, _CHANNEL_HALF_WIDTH_HZ, size)
        )
        strength[max(line - guard, 0) : line + guard + 1] = 0
