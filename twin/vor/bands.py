"""Delay-free band filters on a block's spectrum."""

import numpy as np
from scipy import fft

from twin.arrays import ComplexArray


def baseband(
    spectrum: ComplexArray, duration_s: float, centre_hz: float, half_width_hz: float, size: int
) -> ComplexArray:
    """One band of a block, mixed down by `centre_hz` and resampled to `size` points.

    `spectrum` is the block's transform over its length. The filter is real, so it shifts no
    phase; that matters because the bearing is a phase. Bins outside `spectrum` count as zero.
    """
    centre_bin = round(centre_hz * duration_s)
    reach = min(int(half_width_hz * duration_s), (size - 1) // 2)
    offsets = np.arange(max(-reach, -centre_bin), min(reach + 1, len(spectrum) - centre_bin))
    # Rounding the outer tenth keeps the block's ends from ringing into its middle.
    edge = np.clip((reach + 1 - np.abs(offsets)) / (0.1 * (reach + 1)), 0, 1)
    shifted = np.zeros(size, complex)
    shifted[offsets] = spectrum[centre_bin + offsets] * np.sin(np.pi / 2 * edge) ** 2
    leftover_turns = (centre_bin - centre_hz * duration_s) * np.arange(size) / size
    band: ComplexArray = fft.ifft(shifted, norm="forward") * np.exp(2j * np.pi * leftover_turns)
    return band
