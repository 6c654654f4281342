"""Plays a scenario as a stream of messages in time order."""

import heapq
import itertools
import threading
import time
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from services.config.model import Config
from services.mqtt.messages import topic_for
from services.simulator.scenario import MonitorEvent, Scenario
from services.simulator.stations import Payload, SimulatedMls, SimulatedVor
from services.simulator.two_course import SimulatedRange
from twin.station.base import EQUIPMENT
from twin.station.kinds import Station
from twin.station.mls import MlsStation
from twin.station.two_course import RangeStation


class Telemetry(NamedTuple):
    time_s: float
    topic: str
    payload: Payload


def play(config: Config, scenario: Scenario, start_s: float) -> Iterator[Telemetry]:
    streams = [_station(station, scenario, start_s) for station in config.stations]
    return heapq.merge(*streams, key=lambda message: message.time_s)


def in_real_time(messages: Iterable[Telemetry], stop: threading.Event) -> Iterator[Telemetry]:
    """Holds each message until its time has come, and ends early on `stop`."""
    for message in messages:
        if stop.wait(max(message.time_s - time.time(), 0)):
            return
        yield message


def _moments(interval_s: float, duration_s: float | None, what: str) -> Iterator[tuple[float, str]]:
    moments = ((round(step * interval_s, 6), what) for step in itertools.count())
    return itertools.takewhile(lambda m: duration_s is None or m[0] < duration_s, moments)


def _station(station: Station, scenario: Scenario, start_s: float) -> Iterator[Telemetry]:
    rng = np.random.default_rng([scenario.seed, *station.id.encode()])
    moments = [_moments(scenario.interval_s, scenario.duration_s, "reading")]
    model: Any
    if isinstance(station, MlsStation):
        model = SimulatedMls(station, scenario, rng)
        moments.append(_moments(scenario.sweep_interval_s, scenario.duration_s, "sweep"))
    elif isinstance(station, RangeStation):
        model = SimulatedRange(station, scenario, rng)
    else:
        model = SimulatedVor(station, scenario, rng)
    script = [event for event in scenario.events if event.station == station.id]
    reported: tuple[str, str] | None = None

    for elapsed_s, what in heapq.merge(*moments):
        time_s = round(start_s + elapsed_s, 6)
        events = [event for event in script if event.is_on(elapsed_s)]
        types = {event.type for event in events}
        state, transmitter = (
            "off" if "off_air" in types else "normal",
            "2" if "changeover" in types else "1",
        )
        sent: list[tuple[str, str, Payload]] = []
        if reported != (state, transmitter):
            reported = (state, transmitter)
            sent.append((EQUIPMENT, "status", {"state": state}))
        for monitor in station.monitors:
            felt = [
                e
                for e in events
                if not isinstance(e, MonitorEvent) or e.monitor in (None, monitor.id)
            ]
            if any(event.type == "monitor_silent" for event in felt):
                continue
            if isinstance(station, MlsStation) and not model.sends(monitor, what):
                continue
            if what == "sweep":
                sent += [
                    (monitor.id, "frames", part) for part in model.sweep(monitor, felt, time_s)
                ]
            else:
                sent.append((monitor.id, model.kind, model.reading(monitor, felt, elapsed_s)))
        common = {"time": time_s, "transmitter": transmitter, "simulated": True}
        for source, kind, payload in sent:
            yield Telemetry(time_s, topic_for(station.id, source, kind), common | payload)
