"""Learns baselines from the newest data in the store."""

import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from services.store import readings, sweeps
from services.store.database import open_for_reading
from twin.diagnosis.sweep import UnusableSweepError
from twin.live.base import Twin
from twin.live.isolation import LearntArray, learn_array, relearn, sweeps_to_learn_from
from twin.live.mls import MlsTwin
from twin.live.readings import Frames
from twin.live.reference import (
    MIN_READINGS,
    WINDOW_S,
    CommissioningError,
    Reference,
    steady_reference,
)

_MAX_READINGS = 3000


@dataclass(frozen=True)
class Source:
    monitor: str
    kind: str
    transmitter: str
    newest_s: float


@dataclass(frozen=True)
class LearntAngle:
    reference: Reference
    count: int


Learnt = LearntAngle | LearntArray


def learn(
    data_dir: Path, twin: Twin, sources: list[Source], shifters: Sequence[int], *, force: bool
) -> tuple[dict[Source, Learnt], list[str]]:
    """What could be learnt, and why the rest could not."""
    learnt: dict[Source, Learnt] = {}
    problems = []
    with open_for_reading(data_dir) as db:
        for source in sources:
            try:
                if source.kind == Frames.kind and isinstance(twin, MlsTwin):
                    learnt[source] = _array(db, twin, source, shifters, force)
                else:
                    learnt[source] = _angle(db, twin, source)
            except (CommissioningError, UnusableSweepError) as problem:
                problems.append(f"monitor {source.monitor}, {source.kind}: {problem}")
    if not learnt:
        raise CommissioningError("; ".join(problems))
    return learnt, [f"not commissioned: {problem}" for problem in problems]


def _angle(db: sqlite3.Connection, twin: Twin, source: Source) -> LearntAngle:
    stream = (twin.station.id, source.monitor, source.kind, source.transmitter)
    found = readings.newest(db, *stream, _MAX_READINGS)
    recent = [reading for reading in found if reading.time_s > source.newest_s - WINDOW_S]
    # A monitor that reports once a minute must reach further back.
    enough = max(recent, found[-MIN_READINGS:], key=len)
    return LearntAngle(*steady_reference(enough, twin.shift_limit_deg))


def _array(
    db: sqlite3.Connection, twin: MlsTwin, source: Source, shifters: Sequence[int], force: bool
) -> LearntArray:
    station, array = twin.station, twin.station.array
    ids = sweeps.newest(
        db, station.id, source.monitor, source.transmitter, sweeps_to_learn_from(array)
    )
    if not ids:
        raise CommissioningError("no sweep has ended yet")
    learnt = learn_array(
        station, station.monitor(source.monitor), [sweeps.parts(db, n) for n in ids]
    )
    if not shifters:
        return learnt

    old = twin.array.baseline(source.monitor, source.transmitter)
    if old is None:
        raise CommissioningError("it has no baseline yet; commission the whole station first")
    still = [fault.describe(array.bits) for fault in learnt.faults if fault.shifter in shifters]
    if still and not force:
        raise CommissioningError(
            f"{'; '.join(still)}. Wait for sweeps from after the repair, or use --force"
        )
    return replace(learnt, baseline=relearn(array, old, learnt.measured, shifters), faults=[])
