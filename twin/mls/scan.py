"""The TO and FRO scans as a receiver sees them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from twin.arrays import ComplexArray, RealArray
from twin.mls.antennas.kinds import antenna_of, design_key, from_key
from twin.mls.paths import Spot
from twin.mls.pattern import design_beamwidth_deg
from twin.mls.receiver import half_power_points, smoother
from twin.mls.steering import FRO, TO
from twin.mls.summing import RunningSum, WeightedSum
from twin.station.mls import MlsStation
from twin.station.mls_array import MlsArray, PhasedLine

_WINDOW_BEAMWIDTHS = 3.0
_BATCH_TABLES = 32


@dataclass(frozen=True)
class Envelope:
    """One scan in time order; the levels have a row for each table."""

    beam_deg: RealArray
    raw: RealArray
    smoothed: RealArray


class Scanner:
    def __init__(self, array: MlsArray, scan_deg_per_s: float) -> None:
        self._array = array
        antenna = antenna_of(array)
        self._all_round = antenna.all_round
        # A ring's scan runs on past 180°, so that the whole beam passes a receiver there.
        self._edge_deg = 270 if antenna.all_round else 90
        self._sum = (
            RunningSum(array)
            if isinstance(array, PhasedLine)
            else WeightedSum(antenna, array.step_deg, self._edge_deg)
        )
        self._smooth = smoother(1000 * array.smoother_khz, scan_deg_per_s / array.step_deg)
        self._beamwidth_deg = design_beamwidth_deg(array)
        self._delay_deg = scan_deg_per_s * math.sqrt(2) / (2000 * math.pi * array.smoother_khz)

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
        fields = spot.hear(tables).reshape(len(tables), -1)
        widening = 1 if self._all_round else 1 / max(math.cos(math.radians(spot.angle_deg)), 0.1)
        reach_deg = (_WINDOW_BEAMWIDTHS * self._beamwidth_deg + spot.blur_deg) * widening
        reach_deg = max(reach_deg, 10 * self._delay_deg)

        def scan(direction: int) -> Envelope:
            centre_deg, step_deg = direction * spot.angle_deg, self._array.step_deg
            first = math.floor(max(centre_deg - reach_deg, -self._edge_deg) / step_deg)
            last = math.ceil(min(centre_deg + reach_deg, self._edge_deg) / step_deg)
            raw = np.abs(self._sum(fields, direction, first, last + 1))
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


def scanner(station: MlsStation) -> Scanner:
    """Stations with the same design share one, and so its list of events."""
    return _scanner(design_key(station.array), station.scan_deg_per_s)


@lru_cache(maxsize=16)
def _scanner(design: str, scan_deg_per_s: float) -> Scanner:
    return Scanner(from_key(design), scan_deg_per_s)
