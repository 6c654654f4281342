"""The twins and the store, changed together on one thread."""

import asyncio
import logging
import sqlite3
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

from services.intake.parse import Accepted, RejectedError, parse
from services.mqtt.messages import Message
from services.store import readings, rejects, sweeps, twins
from services.store.database import transaction
from twin.live.alerts import Change
from twin.live.base import Twin
from twin.live.mls import MlsTwin
from twin.live.readings import Frames
from twin.station.kinds import Station

_log = logging.getLogger(__name__)
_P = ParamSpec("_P")
_T = TypeVar("_T")

_REJECTS_LOGGED_PER_MESSAGE = 5


class Engine:
    """Touch its twins and its connection only from inside `call`."""

    def __init__(self, db: sqlite3.Connection, stations: Sequence[Station]) -> None:
        self.db = db
        self.results: Counter[str] = Counter()
        self.rejects: Counter[str] = Counter()
        self.storing = True
        self._stations = stations
        self._twins: dict[str, Twin] | None = twins.load(db, stations, time.time())
        self._thread = ThreadPoolExecutor(1, "engine")

    @property
    def twins(self) -> dict[str, Twin]:
        if self._twins is None:
            self._twins = twins.load(self.db, self._stations, time.time())
        return self._twins

    async def call(self, work: Callable[_P, _T], *args: _P.args, **kwargs: _P.kwargs) -> _T:
        return await asyncio.wrap_future(self._thread.submit(work, *args, **kwargs))

    def close(self) -> None:
        self._thread.shutdown()

    @contextmanager
    def changing(self) -> Iterator[set[Twin]]:
        """One transaction. Add each twin that it changes, and that twin is saved with it."""
        changed: set[Twin] = set()
        try:
            with transaction(self.db):
                yield changed
                changes = [(twin, twins.save(self.db, twin)) for twin in changed]
        except BaseException:
            # The twins have seen what the store has not. They start again from the store.
            self._twins = None
            raise
        for twin, its_changes in changes:
            for change in its_changes:
                _log_change(twin.station.id, change)

    def take(self, messages: Sequence[Message], now_s: float) -> None:
        """Stores a batch. When this returns, the messages may be acknowledged."""
        results: Counter[str] = Counter()
        refused: Counter[str] = Counter()
        try:
            with self.changing() as changed:
                for message in messages:
                    self._take_message(message, now_s, changed, results, refused)
        except sqlite3.Error:
            self.storing = False
            raise
        self.storing = True
        self.results.update(results, rejected=refused.total())
        self.rejects.update(refused)

    def check_clocks(self, now_s: float) -> None:
        """What only the passing of time can show: silent monitors and abandoned sweeps."""
        if not self.storing:
            return  # The monitors may be sending: it is we who cannot take it.
        with self.changing() as changed:
            changed.update(twin for twin in self.twins.values() if twin.check_silence(now_s))
            sweeps.end_overdue(self.db, now_s)

    def _take_message(
        self,
        message: Message,
        now_s: float,
        changed: set[Twin],
        results: Counter[str],
        refused: Counter[str],
    ) -> None:
        bad = 0
        for item in parse(message, self.twins, now_s):
            if isinstance(item, RejectedError):
                if not (refused[item.reason] or self.rejects[item.reason]):
                    _log.warning(
                        "Rejected a message on %.100r: %.200s. More like it are counted as %s and "
                        "listed at /api/v1/rejects",
                        *(message.topic, item.detail, item.reason),
                    )
                refused[item.reason] += 1
                bad += 1
                if bad <= _REJECTS_LOGGED_PER_MESSAGE:
                    rejects.add(self.db, *message, item.reason, item.detail, now_s)
            elif self._take_reading(item, now_s):
                results["accepted"] += 1
                changed.add(item.twin)
            else:
                results["duplicate"] += 1

    def _take_reading(self, item: Accepted, now_s: float) -> bool:
        twin, monitor, reading = item.twin, item.monitor, item.reading
        comparison = twin.compare(monitor, reading)
        row_id = readings.add(self.db, twin.station.id, monitor, reading, comparison, now_s)
        if row_id is None:
            return False
        if isinstance(reading, Frames) and isinstance(twin, MlsTwin):
            timeout_s = twin.station.limits.sweep_timeout_s
            sweeps.add_part(self.db, twin.station.id, monitor, reading, row_id, timeout_s, now_s)
        try:
            twin.observe(monitor, reading, now_s)
        except Exception:
            # The broker would send this reading again for ever, and hold up every other station.
            _log.exception("%s: the twin failed on a reading, which is stored", twin.station.id)
        return True


def _log_change(station: str, change: Change) -> None:
    alert = change.alert
    if change.event == "cleared":
        _log.info("CLEARED %s: %s", station, alert.key)
    else:
        # An ident or a transmitter's name must not be able to forge a line of the log.
        summary = "".join(c if c.isprintable() else "?" for c in alert.summary(station))
        _log.warning("%s %s", alert.severity.upper(), summary)
