"""Diagnoses each ended sweep away from the engine's thread, so that no alarm waits for one."""

import asyncio
import logging
import sqlite3
from pathlib import Path

from services.intake.engine import Engine
from services.intake.outlooks import refresh_outlooks
from services.store import sweeps
from services.store.database import open_for_reading
from twin.diagnosis.baseline import Baseline
from twin.diagnosis.estimator import diagnose
from twin.diagnosis.sweep import UnusableSweepError
from twin.diagnosis.verdict import Verdict
from twin.live.frames import assemble
from twin.live.mls import MlsTwin

_log = logging.getLogger(__name__)


async def judge_ended_sweeps(engine: Engine, data_dir: Path) -> None:
    """The store is the queue, so a sweep that waits at shutdown is judged after the restart."""
    while sweep := await engine.call(sweeps.next_to_judge, engine.db):
        baseline = await engine.call(_baseline, engine, sweep)
        verdict = None
        if baseline is not None:
            verdict = await asyncio.to_thread(_diagnose, data_dir, sweep["id"], baseline)
        await engine.call(_record, engine, sweep, baseline, verdict)
        # Before the next sweep, so that a backlog raises what it would have raised live.
        await refresh_outlooks(engine)
    await refresh_outlooks(engine)


def _baseline(engine: Engine, sweep: sqlite3.Row) -> Baseline | None:
    twin = engine.twins.get(sweep["station"])
    if isinstance(twin, MlsTwin) and sweep["monitor"] in twin.monitors:
        return twin.array.baseline(sweep["monitor"], sweep["transmitter"])
    return None


def _diagnose(data_dir: Path, sweep_id: int, baseline: Baseline) -> Verdict:
    with open_for_reading(data_dir) as db:
        parts = sweeps.parts(db, sweep_id)
    shifters, states = baseline.table.shape
    try:
        return diagnose(assemble(parts, shifters, states.bit_length() - 1), baseline)
    except UnusableSweepError as problem:
        return Verdict.unusable(shifters, str(problem))
    except Exception:
        # Left in the queue, this sweep would block every later one.
        _log.exception("The diagnosis of sweep %r failed", parts[0].sweep)
        return Verdict.unusable(shifters, "the diagnosis failed; the daemon's log has the error")


def _record(
    engine: Engine, sweep: sqlite3.Row, baseline: Baseline | None, verdict: Verdict | None
) -> None:
    if _baseline(engine, sweep) is not baseline:
        return  # Commissioned meanwhile: the sweep stays in the queue.
    with engine.changing() as changed:
        twin = engine.twins.get(sweep["station"])
        if verdict is not None and isinstance(twin, MlsTwin):
            source = (sweep["monitor"], sweep["transmitter"])
            verdict = twin.array.judge(*source, sweep["start_us"] / 1e6, verdict)
            changed.add(twin)
        sweeps.record_verdict(engine.db, sweep["id"], verdict)
