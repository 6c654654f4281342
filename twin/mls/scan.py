"""The TO and FRO scans as a receiver sees them.

Only a few shifters switch at each tick, so the field is a running sum over switching events. The
events depend on neither the faults nor the receiver, and are listed once.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from twin.arrays import ComplexArray, IntArray, RealArray
from twin.mls.paths import Spot
from twin.mls.pattern import design_beamwidth_deg
from twin.mls.receiver import half_power_points, smoother
from twin.mls.steering import FRO, TO, steering
from twin.station.mls import MlsStation
from twin.station.mls_array import LinearArray

_WINDOW_BEAMWIDTHS = 3.0
_BLOCK_TICKS = 2048
_BATCH_TABLES = 32


@dataclass(frozen=True)
class _Block:
    """The events of a run of ticks, as entries of the flattened table; `counts` are per tick."""

    states: IntArray
    old: IntArray
    new: IntArray
    counts: IntArray
    ends: IntArray


@dataclass(frozen=True)
class Envelope:
    """One scan in time order; the levels have a row for each table."""

    beam_deg: RealArray
    raw: RealArray
    smoothed: RealArray


class Scanner:
    def __init__(self, array: LinearArray, scan_deg_per_s: float) -> None:
        self._array = array
        self._steer = steering(array)
        self._smooth = smoother(1000 * array.smoother_khz, scan_deg_per_s / array.step_deg)
        self._beamwidth_deg = design_beamwidth_deg(array)
        self._delay_deg = scan_deg_per_s * math.sqrt(2) / (2000 * math.pi * array.smoother_khz)
        self._row_starts = np.arange(array.shifters) << array.bits
        self._blocks: dict[tuple[int, int], _Block] = {}

    def errors_deg(self, tables: ComplexArray, spots: Iterable[Spot]) -> RealArray:
        """Decoded less true angle, by table and spot. NaN where the receiver measures nothing.

        With phase cycling, it is the mean over all the cycle's scans.
        """
        if not self._array.phase_cycling:
            return self.single_scan_errors_deg(tables, spots)
        return np.asarray(self.cycle_errors_deg(tables, spots).mean(axis=1))

    def cycle_errors_deg(self, tables: ComplexArray, spots: Iterable[Spot]) -> RealArray:
        """By table, by the number of states that is added to every command, and by spot."""
        states = tables.shape[-1]
        cycled = np.stack([np.roll(tables, -added, axis=-1) for added in range(states)], axis=1)
        errors_deg = self.single_scan_errors_deg(cycled.reshape(-1, *tables.shape[1:]), spots)
        return errors_deg.reshape(len(tables), states, -1)

    def single_scan_errors_deg(self, tables: ComplexArray, spots: Iterable[Spot]) -> RealArray:
        # Single precision moves an angle by under 0.00001°, and halves the memory traffic.
        single = tables.astype(np.complex64)
        batches = np.split(single, range(_BATCH_TABLES, len(single), _BATCH_TABLES))
        columns = [np.concatenate([self._error_deg(b, spot) for b in batches]) for spot in spots]
        return np.stack(columns, axis=1)

    def envelopes(self, tables: ComplexArray, spot: Spot) -> tuple[Envelope, Envelope]:
        """TO and FRO, in a window round the receiver."""
        fields = (tables * spot.path.astype(tables.dtype)[:, None]).reshape(len(tables), -1)
        widening = 1 / max(math.cos(math.radians(spot.angle_deg)), 0.1)
        reach_deg = (_WINDOW_BEAMWIDTHS * self._beamwidth_deg + spot.blur_deg) * widening
        reach_deg = max(reach_deg, 10 * self._delay_deg)

        def scan(direction: int) -> Envelope:
            centre_deg, step_deg = direction * spot.angle_deg, self._array.step_deg
            first = math.floor(max(centre_deg - reach_deg, -90) / step_deg)
            last = math.ceil(min(centre_deg + reach_deg, 90) / step_deg)
            raw = np.abs(self._running_sum(fields, direction, first, last + 1))
            return Envelope(
                direction * step_deg * np.arange(first, last + 1), raw, self._smooth(raw)
            )

        return scan(TO), scan(FRO)

    def _error_deg(self, tables: ComplexArray, spot: Spot) -> RealArray:
        # The smoother delays both scans, which cancels only in their mean.
        total_deg = np.zeros(len(tables))
        for direction, scan in zip((TO, FRO), self.envelopes(tables, spot), strict=True):
            left, right = half_power_points(scan.smoothed)
            # A beam that is already up when the window opens shows only the smoother's own rise.
            cut = scan.raw[:, 0] > scan.smoothed.max(axis=1) / math.sqrt(2)
            cut &= left * self._array.step_deg < 3 * self._delay_deg
            middle = np.where(cut, np.nan, (left + right) / 2)
            total_deg += scan.beam_deg[0] + direction * self._array.step_deg * middle
        return total_deg / 2 - spot.angle_deg

    def _running_sum(
        self, fields: ComplexArray, direction: int, first: int, stop: int
    ) -> ComplexArray:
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


def scanner(station: MlsStation) -> Scanner:
    """Stations with the same design share one, and so its list of events."""
    return _scanner(station.array.model_dump_json(exclude={"labels"}), station.scan_deg_per_s)


@lru_cache(maxsize=16)
def _scanner(design: str, scan_deg_per_s: float) -> Scanner:
    return Scanner(LinearArray.model_validate_json(design), scan_deg_per_s)
