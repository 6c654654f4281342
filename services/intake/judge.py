"""Diagnoses each ended sweep away from the engine's thread, so that no alarm waits for one."""

import asyncio
import logging
import sqlite3
from pathlib import Path

from services.intake.engine import Engine
from services.intake.guard import guarded
from services.intake.outlooks import refresh_outlooks
from services.store import sweeps
from services.store.database import open_for_reading
from twin.diagnosis.baseline import Baseline
from twin.diagnosis.verdict import Verdict
from twin.live.isolation import judge_sweep
from twin.live.mls import MlsTwin
from twin.station.mls_array import MlsArray

_log = logging.getLogger(__name__)


async def judge_ended_sweeps(engine: Engine, data_dir: Path) -> None:
    """The store is the queue, so a sweep that waits at shutdown is judged after the restart."""
    while sweep := await engine.call(sweeps.next_to_judge, engine.db):
        array, baseline = await engine.call(_baseline, engine, sweep)
        verdict = None
        if array is not None and baseline is not None:
            verdict = await asyncio.to_thread(_diagnose, data_dir, sweep["id"], array, baseline)
        await engine.call(_record, engine, sweep, baseline, verdict)
        # Before the next sweep, so that a backlog raises what it would have raised live.
        await refresh_outlooks(engine)
    await refresh_outlooks(engine)


def _baseline(engine: Engine, sweep: sqlite3.Row) -> tuple[MlsArray | None, Baseline | None]:
    twin = engine.twins.get(sweep["station"])
    if isinstance(twin, MlsTwin) and sweep["monitor"] in twin.monitors:
        with guarded(twin, "a sweep"):
            return twin.station.array, twin.array.baseline(sweep["monitor"], sweep["transmitter"])
    return None, None


def _diagnose(data_dir: Path, sweep_id: int, array: MlsArray, baseline: Baseline) -> Verdict | None:
    with open_for_reading(data_dir) as db:
        parts = sweeps.parts(db, sweep_id)
    try:
        return judge_sweep(array, parts, baseline)
    except Exception:
        # Left in the queue, this sweep would block every later one.
        _log.exception("The diagnosis of sweep %r failed", parts[0].sweep)
        return Verdict.unusable(
            array.shifters, "the diagnosis failed; the daemon's log has the error"
        )


def _record(
    engine: Engine, sweep: sqlite3.Row, baseline: Baseline | None, verdict: Verdict | None
) -> None:
    if _baseline(engine, sweep)[1] is not baseline:
        return  # Commissioned meanwhile: the sweep stays in the queue.
    with engine.changing() as changed:
        twin = engine.twins.get(sweep["station"])
        if verdict is not None and isinstance(twin, MlsTwin):
            source = (sweep["monitor"], sweep["transmitter"])
            with guarded(twin, "a sweep"):
                verdict = twin.array.judge(*source, sweep["start_us"] / 1e6, verdict)
            changed.add(twin)
        sweeps.record_verdict(engine.db, sweep["id"], verdict)
