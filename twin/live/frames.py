"""Between the hex digits of `frames` messages and arrays."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import IntArray
from twin.diagnosis.sweep import Sweep, UnusableSweepError
from twin.live.readings import Frames

_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)
_NOT_HEX = 255
_VALUES = np.full(256, _NOT_HEX, np.uint8)
_VALUES[_DIGITS] = _VALUES[np.frombuffer(b"0123456789ABCDEF", np.uint8)] = np.arange(16)


def decode_states(rows: Sequence[str], shifters: int, bits: int) -> IntArray:
    """A row per frame and a column per shifter. Raises ValueError if the array has no such row."""
    width = 1 if bits <= 4 else 2
    for row in rows:
        if len(row) != shifters * width:
            raise ValueError(
                f"a frame has {len(row)} hex digits, but {shifters} shifters of {bits} bits "
                f"need {shifters * width}"
            )
    digits = _VALUES[np.frombuffer("".join(rows).encode("ascii", "replace"), np.uint8)]
    if (digits == _NOT_HEX).any():
        raise ValueError("a frame has a character that is no hex digit")
    states = (digits if width == 1 else digits[::2] << 4 | digits[1::2]).reshape(-1, shifters)
    if states.max() >= 2**bits:
        shifter = int(np.argmax(states.max(axis=0)))
        raise ValueError(
            f"shifter {shifter} is given state {states.max()}, but {bits} bits end at {2**bits - 1}"
        )
    return states


def encode_states(states: IntArray, bits: int) -> list[str]:
    digits = states if bits <= 4 else np.stack([states >> 4, states & 15], axis=-1)
    return [row.tobytes().decode() for row in _DIGITS[digits]]


def assemble(parts: Sequence[Frames], shifters: int, bits: int) -> Sweep:
    """One sweep from its messages, without repeated or clipped frames."""
    if len({part.i is None for part in parts}) > 1:
        raise UnusableSweepError("some frames have I and Q, and others amplitude alone")
    try:
        states = np.concatenate([decode_states(part.states, shifters, bits) for part in parts])
    except ValueError as problem:
        raise UnusableSweepError(f"the array's description has changed: {problem}") from None
    field = np.concatenate(
        [np.array(p.i) + 1j * np.array(p.q) if p.i else np.array(p.amplitude) for p in parts]
    )
    numbers = np.concatenate([part.first + np.arange(len(part.states)) for part in parts])
    elapsed_s = np.concatenate(
        [p.time_s - parts[0].time_s + p.interval_s * np.arange(len(p.states)) for p in parts]
    )
    clipped = np.concatenate([np.broadcast_to(p.clipped or False, len(p.states)) for p in parts])
    wanted = np.zeros(len(numbers), bool)
    wanted[np.unique(numbers, return_index=True)[1]] = True
    return Sweep(states, field, elapsed_s, bits).keep(wanted & ~clipped)
