"""Wires the parts together: MQTT to the engine, and the store to every output."""

import asyncio
import logging
import socket
import sqlite3
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, suppress
from datetime import UTC

from apscheduler.schedulers.asyncio import AsyncIOScheduler

from services.config.model import Config
from services.export.follower import InfluxFollower
from services.intake.engine import Engine
from services.intake.judge import judge_ended_sweeps
from services.intake.outlooks import refresh_a_margin
from services.intake.sites import solve_sites
from services.mqtt.embedded import EmbeddedBroker, embedded_broker
from services.mqtt.messages import Message
from services.mqtt.subscriber import Subscriber
from services.sockets import listen_on
from services.store.database import client_id, open_for_writing
from services.web.server import Site, serving

_log = logging.getLogger(__name__)

_TICK_S = 0.5
_RETRY_S = 1.0
_DRAIN_S = 3.0
_SOLVE_WAIT_S = 4.0


async def run_daemon(
    config: Config,
    stop: asyncio.Event,
    *,
    http: socket.socket | None = None,
    mqtt: socket.socket | None = None,
) -> None:
    """Runs until `stop` is set. A caller that has chosen the ports passes its sockets."""
    async with AsyncExitStack() as stack:
        db = stack.enter_context(open_for_writing(config.data_dir))
        identity = config.mqtt.client_id or client_id(db)
        engine = Engine(db, config.stations)
        stack.callback(engine.close)
        intake = _Intake(engine, config)
        subscriber = Subscriber(config.mqtt, identity, intake.store)
        follower = InfluxFollower(config.influx, config.data_dir, engine) if config.influx else None

        broker: EmbeddedBroker | None = None
        if config.mqtt.runs_embedded:
            mqtt = mqtt or listen_on(*config.mqtt.addresses[0], "mqtt.port")
            broker = await stack.enter_async_context(
                embedded_broker(mqtt, identity, subscriber.subscribed.is_set)
            )
        http = http or listen_on(config.http.host, config.http.port, "http.port")
        site = Site(engine, config.data_dir, subscriber.subscribed.is_set, follower)
        await stack.enter_async_context(serving(site, http))
        _log.info("Watching %d stations. Console: %s/", len(config.stations), config.http.url)

        scheduler = AsyncIOScheduler(timezone=UTC)
        scheduler.add_job(intake.tick, "interval", seconds=_TICK_S, misfire_grace_time=None)
        scheduler.start()
        stack.callback(scheduler.shutdown)

        # A part that dies takes the daemon with it: half a daemon would look healthy.
        async with asyncio.TaskGroup() as group:
            solved = asyncio.Event()
            solving = group.create_task(_insist(lambda: solve_sites(engine, solved)))
            # Most sites take a moment, and their first readings should meet the right prediction.
            with suppress(TimeoutError):
                await asyncio.wait_for(solved.wait(), _SOLVE_WAIT_S)
            parts = [
                subscriber.run,
                intake.judge,
                intake.estimate_margins,
                *([follower.run] if follower else []),
            ]
            tasks = [solving, *(group.create_task(part()) for part in parts)]
            await stop.wait()
            _log.info("Stopping")
            scheduler.pause()
            if broker is not None:
                await broker.drain(_DRAIN_S)
            await subscriber.drain(_DRAIN_S)
            if follower is not None:
                await follower.drain(_DRAIN_S)
            for task in tasks:
                task.cancel()


class _Intake:
    """The work that writes to the store, each piece tried again for as long as the disk fails."""

    def __init__(self, engine: Engine, config: Config) -> None:
        self._engine = engine
        self._data_dir = config.data_dir
        self._sweep_may_have_ended = asyncio.Event()

    async def store(self, messages: Sequence[Message]) -> None:
        await _insist(lambda: self._engine.call(self._engine.take, messages, time.time()))
        if any(message.topic.endswith(("/frames", "/shifters")) for message in messages):
            self._sweep_may_have_ended.set()

    async def tick(self) -> None:
        await _insist(lambda: self._engine.call(self._engine.check_clocks, time.time()))
        self._sweep_may_have_ended.set()

    async def judge(self) -> None:
        while await self._sweep_may_have_ended.wait():
            self._sweep_may_have_ended.clear()
            await _insist(lambda: judge_ended_sweeps(self._engine, self._data_dir))

    async def estimate_margins(self) -> None:
        while True:
            await _insist(lambda: refresh_a_margin(self._engine))
            await asyncio.sleep(_TICK_S)


async def _insist(work: Callable[[], Awaitable[None]]) -> None:
    failed = False
    while True:
        try:
            await work()
        except sqlite3.OperationalError as error:
            if not failed:
                _log.error("The store cannot be written, so nothing is acknowledged: %s", error)
            failed = True
            await asyncio.sleep(_RETRY_S)
        else:
            if failed:
                _log.info("The store can be written again")
            return
