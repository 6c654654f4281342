"""Two ways to add up a table's entries at each tick of a scan.

What is switched on depends on neither the faults nor the receiver, and is listed once.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from twin.arrays import ComplexArray, IntArray
from twin.mls.antennas.base import Antenna
from twin.mls.steering import steering
from twin.station.mls_array import MlsArray

_BLOCK_TICKS = 2048


@dataclass(frozen=True)
class _Block:
    """The events of a run of ticks, as entries of the flattened table; `counts` are per tick."""

    states: IntArray
    old: IntArray
    new: IntArray
    counts: IntArray
    ends: IntArray


class RunningSum:
    """For a row of shifters: only a few switch at each tick, so the sum runs over those events."""

    def __init__(self, array: MlsArray) -> None:
        self._steer = steering(array)
        self._row_starts = np.arange(array.shifters) << array.bits
        self._blocks: dict[tuple[int, int], _Block] = {}

    def __call__(self, fields: ComplexArray, direction: int, first: int, stop: int) -> ComplexArray:
        olds, news, counts = [], [], []
        for number in range((first + 1) // _BLOCK_TICKS, (stop - 1) // _BLOCK_TICKS + 1):
            block, start = self._block(direction, number), number * _BLOCK_TICKS
            low, high = max(first + 1 - start, 0), min(stop - start, _BLOCK_TICKS)
            events = slice(block.ends[low], block.ends[high])
            olds.append(block.old[events])
            news.append(block.new[events])
            counts.append(block.counts[low:high])
        states = self._block(direction, first // _BLOCK_TICKS).states[first % _BLOCK_TICKS]
        # The first tick's sum leads the list, as an event of its own.
        steps = fields.take(np.concatenate([[0], *news]), axis=1)
        steps -= fields.take(np.concatenate([[0], *olds]), axis=1)
        steps[:, 0] = fields[:, self._row_starts + states].sum(axis=1)
        running: ComplexArray = steps.cumsum(axis=1, out=steps)
        return running.take(np.concatenate([[0], *counts]).cumsum(), axis=1)

    def _block(self, direction: int, number: int) -> _Block:
        if (direction, number) not in self._blocks:
            states = self._steer(direction, number * _BLOCK_TICKS + np.arange(-1, _BLOCK_TICKS))
            ticks, shifters = np.divmod(np.flatnonzero(states[1:] != states[:-1]), states.shape[1])
            counts = np.bincount(ticks, minlength=_BLOCK_TICKS)
            self._blocks[direction, number] = _Block(
                states=states[1:],
                old=self._row_starts[shifters] + states[ticks, shifters],
                new=self._row_starts[shifters] + states[ticks + 1, shifters],
                counts=counts,
                ends=np.concatenate([[0], counts.cumsum()]),
            )
        return self._blocks[direction, number]


class WeightedSum:
    """For a ring or a lens, whose amplitudes change at every tick: a matrix of ticks by entries."""

    def __init__(self, antenna: Antenna, step_deg: float, edge_deg: float) -> None:
        self._middle = math.ceil(edge_deg / step_deg) + 1
        entries, weights = antenna.drive(step_deg * np.arange(-self._middle, self._middle + 1))
        starts = np.arange(0, entries.size + 1, entries.shape[1], dtype=np.int32)
        self._matrix = sparse.csr_array(
            (weights.ravel().astype(np.float32), entries.ravel().astype(np.int32), starts),
            shape=(len(entries), antenna.table.size),
        )

    def __call__(self, fields: ComplexArray, direction: int, first: int, stop: int) -> ComplexArray:
        low = self._middle + min(direction * first, direction * (stop - 1))
        # As pairs of reals, which spares a complex copy of the matrix.
        pairs = np.ascontiguousarray(fields.T).view(fields.real.dtype)
        sums: ComplexArray = np.asarray(self._matrix[low : low + stop - first] @ pairs).view(
            fields.dtype
        )
        return sums[::direction].T
