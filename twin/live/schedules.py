"""The test sweeps of each type of array, coded as `frames` messages carry them."""

from typing import NamedTuple

import numpy as np

from twin.arrays import IntArray
from twin.diagnosis.levels import port_schedule
from twin.diagnosis.schedule import hadamard_schedule
from twin.live.frames import encode_states
from twin.station.mls_array import LensArray, MlsArray


class Schedule(NamedTuple):
    """`entries` has, for each frame, what radiates: indices into the array's flattened table."""

    commands: IntArray
    entries: IntArray
    states: list[str]
    ports: list[str] | None


def sweep_schedule(array: MlsArray, rng: np.random.Generator, position: int = 0) -> Schedule:
    """`position` is where a ring's switches are held."""
    if isinstance(array, LensArray):
        selected = port_schedule(array.ports, rng)[:, None]
        ports = [f"{port:02x}" for [port] in selected.tolist()]
        return Schedule(selected, selected, ["0"] * len(ports), ports)
    states = hadamard_schedule(array.shifters, array.bits, rng)
    rows = np.arange(array.shifters) * array.switch_positions + position
    held = [str(position) * array.shifters] * len(states) if array.switch_positions > 1 else None
    return Schedule(states, (rows << array.bits) + states, encode_states(states, array.bits), held)
