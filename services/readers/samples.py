"""Radio samples from a file or a pipe, in blocks of a second."""

import os
import stat
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import BinaryIO, Literal

import numpy as np
import soundfile

from services.errors import UserError
from twin.arrays import Samples
from twin.vor.signal import MIN_RATE_HZ

RawFormat = Literal["f32", "s16", "cu8", "cf32"]

# The type of one number, the numbers in one sample, and the number that means zero.
_RAW = {
    "f32": ("<f4", 1, 0.0),
    "s16": ("<i2", 1, 0.0),
    "cu8": ("u1", 2, 127.5),
    "cf32": ("<f4", 2, 0.0),
}
_MAX_RATE_HZ = 10e6


@dataclass(frozen=True)
class Recording:
    """`read(n)` gives the next n samples, a column per channel. A pipe has no `duration_s`."""

    rate_hz: float
    duration_s: float | None
    read: Callable[[int], Samples]

    def blocks(self) -> Iterator[Samples]:
        taken, seconds = 0, 1
        while len(block := self.read(round(seconds * self.rate_hz) - taken)):
            taken, seconds = taken + len(block), seconds + 1
            yield block


def open_recording(
    stream: BinaryIO, name: str, raw_format: RawFormat | None, rate_hz: float | None
) -> Recording:
    """`stream` must be unbuffered and unread."""
    if raw_format is None:
        recording = _with_header(stream, name)
        if rate_hz is not None and abs(rate_hz / recording.rate_hz - 1) > 1e-3:
            raise UserError(
                f"{name}: its header says {recording.rate_hz:g} Hz, but --rate says {rate_hz:g}; "
                "leave --rate out"
            )
    elif rate_hz is None:
        raise UserError(f"{name}: raw samples do not tell their rate; give it with --rate, in Hz")
    else:
        _check_rate(rate_hz, name)
        recording = _raw(stream, name, raw_format, rate_hz)
    _check_rate(recording.rate_hz, name)
    return recording


def _check_rate(rate_hz: float, name: str) -> None:
    if not rate_hz >= MIN_RATE_HZ:
        raise UserError(
            f"{name}: a rate of {rate_hz:g} Hz cannot hold the 9960 Hz subcarrier; "
            f"record at {MIN_RATE_HZ:g} Hz or more"
        )
    if rate_hz > _MAX_RATE_HZ:
        raise UserError(f"{name}: {rate_hz:g} Hz is over the limit of 10 MHz; decimate it first")


def _size_bytes(stream: BinaryIO) -> int | None:
    status = os.fstat(stream.fileno())
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def _with_header(stream: BinaryIO, name: str) -> Recording:
    try:
        sound = soundfile.SoundFile(os.dup(stream.fileno()))
    except soundfile.LibsndfileError as error:
        raise UserError(
            f"{name}: this is no WAV file ({error.error_string.rstrip('.')}). For raw samples, "
            "give --format f32, s16, cu8 or cf32, and --rate"
        ) from None
    if sound.channels > 2:
        raise UserError(f"{name}: it has {sound.channels} channels; give one or two")

    def read(count: int) -> Samples:
        try:
            block: Samples = sound.read(count, dtype="float32", always_2d=True)
        except soundfile.LibsndfileError as error:
            raise UserError(f"{name}: it is damaged: {error.error_string}") from None
        return block

    is_file = _size_bytes(stream) is not None
    return Recording(sound.samplerate, sound.frames / sound.samplerate if is_file else None, read)


def _raw(stream: BinaryIO, name: str, raw_format: RawFormat, rate_hz: float) -> Recording:
    number, channels, zero = _RAW[raw_format]
    sample_bytes = np.dtype(number).itemsize * channels
    size_bytes = _size_bytes(stream)

    def read(count: int) -> Samples:
        data = bytearray()
        while len(data) < count * sample_bytes and (
            more := stream.read(count * sample_bytes - len(data))
        ):
            data += more
        if data[:4] == b"RIFF" and data[8:12] == b"WAVE":
            raise UserError(f"{name}: this is a WAV file, not raw samples; leave out --format")
        numbers = np.frombuffer(data, number, len(data) // sample_bytes * channels)
        samples = numbers.astype(np.float32, copy=False).reshape(-1, channels)
        return samples - np.float32(zero) if zero else samples

    duration_s = None if size_bytes is None else size_bytes // sample_bytes / rate_hz
    return Recording(rate_hz, duration_s, read)
