"""Predicts what each array's faults do, away from the engine's thread."""

import logging
import time
from functools import partial
from weakref import WeakSet

from services.intake.engine import Engine
from services.intake.guard import guarded
from services.threads import detached, giving_way
from twin.live.array_watch import Case
from twin.live.mls import MlsTwin
from twin.mls.margin import failure_margin
from twin.mls.outlook import Outlook, predict_outlook

_log = logging.getLogger(__name__)
# Of the time, however busy the daemon is: an alert waits for it.
_OUTLOOK_SHARE = 0.15
# The same case would fail again, and keep the other stations' margins waiting.
_without_margin: WeakSet[Case] = WeakSet()


async def refresh_outlooks(engine: Engine) -> None:
    for twin, case in await engine.call(due_cases, engine):
        await refresh_outlook(engine, twin, case)


async def refresh_outlook(engine: Engine, twin: MlsTwin, case: Case) -> None:
    pace = partial(giving_way, least_share=_OUTLOOK_SHARE)
    try:
        outlook = await detached(
            partial(predict_outlook, twin.station, case.model.table, case.faults, pace)
        )
    except Exception:
        _log.exception("%s: predicting the error failed", twin.station.id)
        outlook = None
    await engine.call(_adopt, engine, twin, case, outlook)


async def refresh_a_margin(engine: Engine) -> None:
    """Margins take seconds and raise no alert, so nothing waits for them."""
    for twin in await engine.call(_idle_arrays, engine):
        watch, case = twin.array, twin.array.case
        if (
            case is None
            or case in _without_margin
            or watch.outlook is None
            or watch.margin is not None
        ):
            continue
        try:
            margin = await detached(
                partial(failure_margin, twin.station, case.model.table, case.faults, giving_way)
            )
        except Exception:
            _log.exception("%s: counting the spare failures failed", twin.station.id)
            _without_margin.add(case)
        else:
            await engine.call(watch.adopt_margin, case, margin)
        return


def _arrays(engine: Engine) -> list[MlsTwin]:
    return [twin for twin in engine.twins.values() if isinstance(twin, MlsTwin)]


def _idle_arrays(engine: Engine) -> list[MlsTwin]:
    return [] if due_cases(engine) else _arrays(engine)


def due_cases(engine: Engine) -> list[tuple[MlsTwin, Case]]:
    """The arrays that wait for an outlook: those with faults first, and then the longest wait."""
    due = []
    for twin in _arrays(engine):
        with guarded(twin, "its faults"):
            if case := twin.array.due_case(time.time()):
                due.append((twin, case))
    return sorted(due, key=lambda each: (not each[1].faults, each[1].time_s))


def _adopt(engine: Engine, twin: MlsTwin, case: Case, outlook: Outlook | None) -> None:
    if engine.twins[twin.station.id] is twin:
        with engine.changing() as changed, guarded(twin, "its faults"):
            twin.array.adopt(case, outlook)
            changed.add(twin)
