"""Takes a station's recent data as its healthy baseline."""

import asyncio
import sqlite3
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from services.intake.engine import Engine
from services.store import readings, sweeps, twins
from services.store.database import open_for_reading
from services.times import rfc3339
from twin.angles import wrap_180_deg
from twin.diagnosis.baseline import Baseline
from twin.diagnosis.commissioning import BASELINE_SWEEPS, steady_baseline, unresponsive_shifters
from twin.diagnosis.sweep import UnusableSweepError
from twin.live.base import CLOCK_TOLERANCE_S, Twin
from twin.live.frames import assemble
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
class _Source:
    monitor: str
    kind: str
    transmitter: str
    newest_s: float


_Learnt = dict[_Source, tuple[Reference | Baseline, int]]


async def commission(engine: Engine, data_dir: Path, station: str, force: bool) -> dict[str, Any]:
    """Raises CommissioningError, with nothing changed, if the data will not do."""
    twin, sources = await engine.call(_sources, engine, station, force)
    learnt, notes = await asyncio.to_thread(_learn_all, data_dir, twin, sources, force)
    return await engine.call(_adopt, engine, station, learnt, notes, force)


def _sources(engine: Engine, station: str, force: bool) -> tuple[Twin, list[_Source]]:
    twin = engine.twins[station]
    _refuse_during_alarm(twin, force)
    sources = [
        _Source(monitor, kind, stream.transmitter, stream.time_s)
        for monitor in twin.monitors
        for kind, stream in twin.state.monitors[monitor].streams.items()
        if kind in twin.monitor_kinds
    ]
    if not sources:
        raise CommissioningError(f"{station} has no readings yet; start its monitor first")
    return twin, sources


def _refuse_during_alarm(twin: Twin, force: bool) -> None:
    alerts = twin.state.board.active.values()
    names = sorted({alert.name for alert in alerts if alert.severity == "alarm" or alert.fault})
    if names and (twin.references or twin.baselines) and not force:
        raise CommissioningError(
            f"{twin.station.id} has {' and '.join(names)} active, and a new baseline would call "
            "that healthy. Mend the station, or use --force if it is known to be good"
        )


def _learn_all(
    data_dir: Path, twin: Twin, sources: list[_Source], force: bool
) -> tuple[_Learnt, list[str]]:
    learnt: _Learnt = {}
    notes, problems = [], []
    with open_for_reading(data_dir) as db:
        for source in sources:
            where = f"monitor {source.monitor}, {source.kind}"
            try:
                learnt[source] = _learn(db, twin, source)
            except (CommissioningError, UnusableSweepError) as problem:
                problems.append(f"{where}: {problem}")
                continue
            healthy = learnt[source][0]
            if isinstance(healthy, Baseline) and (dull := unresponsive_shifters(healthy)):
                finding = f"{where}: a bit does not answer in shifter {', '.join(map(str, dull))}"
                if not force:
                    raise CommissioningError(f"{finding}. Repair that first, or use --force")
                notes.append(f"{finding}, and that now counts as healthy")
    if not learnt:
        raise CommissioningError("; ".join(problems))
    return learnt, notes + [f"not commissioned: {problem}" for problem in problems]


def _learn(db: sqlite3.Connection, twin: Twin, source: _Source) -> tuple[Reference | Baseline, int]:
    station, monitor, transmitter = twin.station.id, source.monitor, source.transmitter
    if source.kind == Frames.kind and isinstance(twin, MlsTwin):
        ids, array = (
            sweeps.newest(db, station, monitor, transmitter, BASELINE_SWEEPS),
            twin.station.array,
        )
        if not ids:
            raise CommissioningError("no sweep has ended yet")
        return steady_baseline(
            [assemble(sweeps.parts(db, n), array.shifters, array.bits) for n in ids]
        )
    found = readings.newest(db, station, monitor, source.kind, transmitter, _MAX_READINGS)
    recent = [reading for reading in found if reading.time_s > source.newest_s - WINDOW_S]
    # A monitor that reports once a minute must reach further back.
    return steady_reference(max(recent, found[-MIN_READINGS:], key=len), twin.shift_limit_deg)


def _adopt(
    engine: Engine, station: str, learnt: _Learnt, notes: list[str], force: bool
) -> dict[str, Any]:
    twin, now_s = engine.twins[station], time.time()
    _refuse_during_alarm(twin, force)
    with engine.changing() as changed:
        for source, (healthy, _) in learnt.items():
            twins.add_baseline(engine.db, twin, source.monitor, source.transmitter, healthy, now_s)
            twin.commission(source.monitor, source.transmitter, healthy, now_s)
        changed.add(twin)

    entries = []
    for source, (healthy, count) in learnt.items():
        monitor = source.monitor
        entry: dict[str, Any] = {"monitor": monitor, "transmitter": source.transmitter}
        if isinstance(healthy, Baseline):
            entry |= {"kind": source.kind, "sweeps": count, "snr_db": healthy.snr_db}
        else:
            norm_deg = twin.norm_deg(monitor, source.transmitter)
            entry |= {"kind": source.kind, "readings": count, "observed_deg": norm_deg}
            off_deg = wrap_180_deg(norm_deg - twin.surveyed_deg(monitor))
            if abs(off_deg) > twin.shift_limit_deg:
                notes.append(f"monitor {monitor} reads {off_deg:+.3g}° from its surveyed value")
        if now_s - source.newest_s > twin.monitors[monitor].stale_after_s + CLOCK_TOLERANCE_S:
            notes.append(f"monitor {monitor}'s {source.kind} is old: {rfc3339(source.newest_s)}")
        entries.append(entry)
    sent = {name for name in twin.monitors if twin.newest_s(name) is not None}
    notes += [
        f"not commissioned: monitor {m} has no readings" for m in twin.monitors if m not in sent
    ]
    return {"station": station, "baselines": entries, "notes": notes}
