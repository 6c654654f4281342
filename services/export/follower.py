"""Copies the store to InfluxDB from a cursor, so that an outage there delays nothing else."""

import asyncio
import logging
import sqlite3
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from services.config.model import Influx
from services.errors import UserError
from services.export import points
from services.export.influx import InfluxWriter, WriteError
from services.intake.engine import Engine
from services.store import readings
from services.store.database import cursor, move_cursor, open_for_reading
from services.threads import detached

_log = logging.getLogger(__name__)

_BATCH_READINGS = 2000
_POLL_S = 0.25
_LONGEST_RETRY_S = 5.0


@dataclass(frozen=True)
class Progress:
    backlog: int = 0
    failing: bool = False
    refused_points: int = 0


class InfluxFollower:
    def __init__(self, settings: Influx, data_dir: Path, engine: Engine) -> None:
        self._refused_points = 0
        self._problem: str | None = None
        self._writer = InfluxWriter(settings)
        self._url = settings.url
        self._data_dir = data_dir
        self._engine = engine
        # A new destination has a new cursor, and so gets the whole history.
        self._cursor = f"influx {settings.url} {settings.bucket}"
        self._position = cursor(engine.db, self._cursor)

    async def progress(self) -> Progress:
        return Progress(await self._backlog(), self._problem is not None, self._refused_points)

    async def _backlog(self) -> int:
        return await self._engine.call(readings.last_id, self._engine.db) - self._position

    async def run(self) -> None:
        retry_s = _POLL_S
        while True:
            try:
                behind = await self._backlog() > 0 and await self._advance()
            except (WriteError, UserError, sqlite3.OperationalError) as error:
                if self._problem is None:
                    _log.warning("Export to %s waits, and will catch up: %s", self._url, error)
                self._problem = str(error)
                await asyncio.sleep(retry_s := min(2 * retry_s, _LONGEST_RETRY_S))
                continue
            if self._problem is not None:
                _log.info("Export to %s goes on", self._url)
            self._problem, retry_s = None, _POLL_S
            await asyncio.sleep(0 if behind else _POLL_S)

    async def drain(self, timeout_s: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                while self._problem is None and await self._backlog():  # noqa: ASYNC110
                    await asyncio.sleep(_POLL_S / 5)

    async def _advance(self) -> bool:
        """True if more is waiting."""
        position, count = await detached(self._write_batch)
        await self._engine.call(move_cursor, self._engine.db, self._cursor, position)
        self._position = position
        return count == _BATCH_READINGS

    def _write_batch(self) -> tuple[int, int]:
        with open_for_reading(self._data_dir) as db:
            rows = readings.after(db, self._position, _BATCH_READINGS)
        if lines := [line for row in rows for line in points.lines(row)]:
            self._refused_points += self._writer.write(lines)
        return rows[-1]["id"], len(rows)
