"""Finds whole ident groups in a stream of audio."""

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter

from twin.arrays import BoolArray, ComplexArray, RealArray
from twin.vor.bands import baseband
from twin.vor.morse import decode
from twin.vor.signal import IDENT_HZ

_RATE_HZ = 200
_HALF_WIDTH_HZ = 80.0
_MEMORY_S = 15.0
_SMOOTHING_S = 0.06
_GROUP_GAP_S = 1.0
_QUIET_DOTS = 4.0
_MIN_CONTRAST = 3.0


class IdentDecoder:
    """Feed it block after block; it gives each whole group once.

    A group cut by the start or end of the signal reads as other valid letters, so a group counts
    only with more silence on both sides than lies between two letters.
    """

    def __init__(self) -> None:
        self._band: ComplexArray = np.zeros(0, complex)
        self._elapsed_s = 0.0
        self._dropped = 0
        self._read_up_to = 0

    def feed(self, spectrum: ComplexArray, duration_s: float) -> str | None:
        size = round(_RATE_HZ * duration_s)
        if size < 2:
            return None
        block = baseband(spectrum, duration_s, IDENT_HZ, _HALF_WIDTH_HZ, size)
        block *= np.exp(-2j * np.pi * (IDENT_HZ * self._elapsed_s % 1))
        self._elapsed_s += duration_s
        band = np.concatenate([self._band, block])
        excess = max(len(band) - round(_MEMORY_S * _RATE_HZ), 0)
        self._band, self._dropped = band[excess:], self._dropped + excess
        return self._newest_group(ended=False)

    def finish(self) -> str | None:
        """A last group, if the signal ended soon after it."""
        return self._newest_group(ended=True)

    def _newest_group(self, *, ended: bool) -> str | None:
        if len(self._band) < _RATE_HZ:
            return None
        keyed = _key_down(_envelope(self._band))
        edges = np.flatnonzero(np.diff(keyed, prepend=False, append=False))
        starts, ends = edges[::2], edges[1::2]
        breaks = np.flatnonzero(starts[1:] - ends[:-1] > _GROUP_GAP_S * _RATE_HZ) + 1
        ident = None
        for first, last in zip(np.split(starts, breaks), np.split(ends, breaks), strict=True):
            if len(first) < 2 or self._dropped + first[0] < self._read_up_to:
                continue
            before_s, after_s = first[0] / _RATE_HZ, (len(keyed) - last[-1]) / _RATE_HZ
            if after_s < _GROUP_GAP_S and not ended:
                continue
            group = decode((last - first) / _RATE_HZ, (first[1:] - last[:-1]) / _RATE_HZ)
            if group and len(group[0]) >= 2 and min(before_s, after_s) > _QUIET_DOTS * group[1]:
                ident = group[0]
                self._read_up_to = self._dropped + int(last[-1])
        return ident


def _envelope(band: ComplexArray) -> RealArray:
    """Level of the ident tone, wherever in its tolerance it lies."""
    size = 4096
    power = np.abs(fft.fft(band, size)) ** 2
    turns = np.argmax(power) / size * np.arange(len(band))
    taps = np.hanning(round(_SMOOTHING_S * _RATE_HZ) + 3)
    level: RealArray = np.abs(np.convolve(band * np.exp(-2j * np.pi * turns), taps, "same"))
    return level


def _key_down(level: RealArray) -> BoolArray:
    """Where the tone is on: above half way between the quiet and the loud level."""
    threshold = float(np.percentile(level, 98)) / 2
    for _ in range(4):
        loud = level > threshold
        if loud.all() or not loud.any():
            return np.zeros(len(level), bool)
        on, off = float(np.median(level[loud])), float(np.median(level[~loud]))
        threshold = (on + off) / 2
    keyed = (level > threshold) & (on > _MIN_CONTRAST * off)
    # Clicks and dropouts shorter than any dot are noise.
    return np.asarray(median_filter(keyed.astype(np.uint8), 11, mode="nearest"), bool)
