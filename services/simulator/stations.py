"""Simulated monitors: what each one sends while some events are on."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from services.simulator.scenario import ElementFault, Event, ModulationDrop, Scenario, Shift
from twin.angles import wrap_180_deg, wrap_360_deg
from twin.diagnosis.schedule import hadamard_schedule
from twin.live.frames import encode_states
from twin.mls.array import built_table, path_to_monitor, with_fault
from twin.station.mls import MlsMonitor, MlsStation
from twin.station.vor import VorMonitor, VorStation
from twin.vor.signal import DEPTH_PERCENT, FM_INDEX

Payload = dict[str, Any]

_IDENT_PERIOD_S = 7.5
_FRAME_S = 1e-4
_FRAMES_PER_MESSAGE = 512


def _shift_deg(events: Sequence[Event], elapsed_s: float) -> float:
    return sum(event.shift_deg(elapsed_s) for event in events if isinstance(event, Shift))


def _radiates(events: Sequence[Event]) -> bool:
    return not any(event.type in ("signal_invalid", "off_air") for event in events)


class SimulatedVor:
    kind = "bearing"

    def __init__(self, station: VorStation, scenario: Scenario, rng: np.random.Generator) -> None:
        self._station, self._scenario, self._rng = station, scenario, rng

    def reading(self, monitor: VorMonitor, events: Sequence[Event], elapsed_s: float) -> Payload:
        if not _radiates(events):
            return {"valid": False}
        noise = self._rng.normal(0, [self._scenario.bearing_noise_deg, 0.1, 0.1, 0.02]).tolist()
        radial_deg = self._station.surveyed_deg(monitor) + _shift_deg(events, elapsed_s) + noise[0]
        left = math.prod(1 - e.by_percent / 100 for e in events if isinstance(e, ModulationDrop))
        keyed = elapsed_s % _IDENT_PERIOD_S < self._scenario.interval_s
        keyed &= not any(event.type == "ident_lost" for event in events)
        return {
            "bearing_deg": wrap_360_deg(round(radial_deg - monitor.offset_deg, 4)),
            "am30_percent": round(left * (DEPTH_PERCENT + noise[1]), 2),
            "subcarrier_percent": round(DEPTH_PERCENT + noise[2], 2),
            "fm_index": round(FM_INDEX + noise[3], 2),
            "ident": (self._station.ident or "SIM") if keyed else "",
        }


class SimulatedMls:
    """The sweeps come from a model of the array; the angle is the surveyed one with noise."""

    kind = "angle"

    def __init__(self, station: MlsStation, scenario: Scenario, rng: np.random.Generator) -> None:
        self._station, self._scenario, self._rng = station, scenario, rng
        # Seeded by the name alone: a baseline from one run must fit the same array in the next.
        self._table = built_table(station.array, np.random.default_rng(list(station.id.encode())))

    def reading(self, monitor: MlsMonitor, events: Sequence[Event], elapsed_s: float) -> Payload:
        if not _radiates(events):
            return {"valid": False}
        angle_deg = self._station.surveyed_deg(monitor) + _shift_deg(events, elapsed_s)
        angle_deg += self._rng.normal(0, self._scenario.angle_noise_deg)
        return {"angle_deg": round(wrap_180_deg(angle_deg - monitor.offset_deg), 5)}

    def sweep(
        self, monitor: MlsMonitor, events: Sequence[Event], time_s: float
    ) -> Iterator[Payload]:
        if not _radiates(events):
            return
        array, table = self._station.array, self._table
        for event in events:
            table = with_fault(table, event.fault) if isinstance(event, ElementFault) else table
        table = table * path_to_monitor(self._station, monitor)[:, None]
        states = hadamard_schedule(array.shifters, array.bits, self._rng)
        field = table[np.arange(array.shifters), states].sum(axis=1)
        noise_power = np.mean(np.abs(self._table) ** 2) / 10 ** (self._scenario.sweep_snr_db / 10)
        i, q = self._rng.normal([field.real, field.imag], np.sqrt(noise_power / 2)).round(4)
        for first in range(0, len(states), _FRAMES_PER_MESSAGE):
            part = slice(first, first + _FRAMES_PER_MESSAGE)
            yield {
                "time": round(time_s + first * _FRAME_S, 6),
                "sweep": f"{time_s:.3f}",
                "total": len(states),
                "first": first,
                "interval_s": _FRAME_S,
                "states": encode_states(states[part], array.bits),
                "i": i[part].tolist(),
                "q": q[part].tolist(),
            }
