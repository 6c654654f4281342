"""Wires the parts together: MQTT to the engine, and the store to every output."""

import asyncio
import gc
import logging
import socket
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, nullcontext, suppress
from functools import partial
from typing import Any

from services.alerts.courier import Courier
from services.config.model import Config
from services.config.tls import server_context
from services.daemon import systemd
from services.daemon.calendar_jobs import calendar_jobs
from services.daemon.jobs import Job, keep_running
from services.daemon.periodic import PeriodicWork
from services.daemon.recovery import replace_store
from services.daemon.resolved_config import ResolvedConfig
from services.daemon.sockets import listen_on
from services.daemon.upkeep import Upkeep
from services.daemon_health import DaemonHealth
from services.errors import UserError
from services.export.follower import InfluxFollower
from services.intake.engine import Engine
from services.intake.limit_changes import log_limit_changes
from services.intake.sites import solve_sites
from services.mqtt.embedded.broker import EmbeddedBroker
from services.mqtt.messages import Message
from services.mqtt.receiver import Receiver
from services.mqtt.shards import Shard
from services.mqtt.subscriber import Subscriber
from services.sources.alerts import is_report, take_reports
from services.sources.feed import Feed
from services.sources.memory import Memory
from services.sources.silence import Silence
from services.store.database import is_damage, open_for_writing
from services.web.routing import Site
from services.web.server import serving

_log = logging.getLogger(__name__)

_DRAIN_S = 3.0
_SOLVE_WAIT_S = 4.0
# More than a batch of readings makes, so that they are gone before a collection looks at them.
_OBJECTS_PER_COLLECTION = 20_000


async def run_daemon(
    config: Config,
    stop: asyncio.Event,
    *,
    shard: Shard | None = None,
    reloads: Callable[[], Awaitable[Config]] | None = None,
    http: socket.socket | None = None,
    mqtt: socket.socket | None = None,
) -> None:
    """Runs until `stop` is set. A caller that has chosen the ports passes its sockets.

    `reloads` waits until a new configuration is asked for, and gives it or raises UserError.
    """
    resolved = ResolvedConfig.of(config, shard)

    def reloaded(new: ResolvedConfig) -> None:
        nonlocal resolved
        resolved = new

    with http or nullcontext(), mqtt or nullcontext():
        while not stop.is_set():
            try:
                # Copies, as each server closes its socket when it ends.
                await _watch(
                    resolved, stop, reloads, reloaded, http and http.dup(), mqtt and mqtt.dup()
                )
            except Exception as error:
                if not is_damage(error):
                    raise
                await replace_store(resolved, stop)


async def _watch(
    resolved: ResolvedConfig,
    stop: asyncio.Event,
    reloads: Callable[[], Awaitable[Config]] | None,
    reloaded: Callable[[ResolvedConfig], None],
    http: socket.socket | None,
    mqtt: socket.socket | None,
) -> None:
    """Runs on one store, until `stop` is set or that store proves too damaged to watch with."""
    config = resolved.config
    async with AsyncExitStack() as stack:
        db = stack.enter_context(open_for_writing(config.data_dir))
        engine = Engine(db, resolved.config.stations)
        stack.callback(engine.close)
        if config.mqtt.runs_embedded:
            host, port = config.mqtt.host or config.mqtt.addresses[0][0], config.mqtt.port
            mqtt = stack.enter_context(mqtt or listen_on(host, port, "mqtt.port"))
        daemon = _Daemon(engine, resolved, mqtt if config.mqtt.runs_embedded else None)
        stack.callback(lambda: reloaded(daemon.resolved))
        subscriber = daemon.health.subscriber
        http = http or listen_on(config.http.host, config.http.port, "http.port")
        await stack.enter_async_context(serving(daemon.site, http, server_context(config.http)))
        _log.info("Stations watched: %d. Console: %s/", len(engine.twins), config.http.url)
        # What is loaded by now stays, and each full collection would stop for it all.
        gc.freeze()
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        systemd.tell("READY=1")

        # Jobs are restarted. If the intake dies, the daemon does: it would look healthy.
        async with asyncio.TaskGroup() as group:
            # The start writes to the store, so it waits for as long as the disk fails.
            starting = group.create_task(daemon.start(group))
            stopped = group.create_task(stop.wait())
            await asyncio.wait([starting, stopped], return_when=asyncio.FIRST_COMPLETED)
            if starting.cancel():
                _log.info("Stopping")
                return
            solved = await starting
            # Most sites take a moment, and their first readings should meet the right prediction.
            with suppress(TimeoutError):
                await asyncio.wait_for(solved.wait(), _SOLVE_WAIT_S)
            receiving = group.create_task(subscriber.run())
            reloading = group.create_task(daemon.follow(reloads, group))
            await stopped
            _log.info("Stopping")
            systemd.tell("STOPPING=1")
            reloading.cancel()
            await subscriber.drain(_DRAIN_S)
            receiving.cancel()
            if daemon.health.follower is not None:
                await daemon.health.follower.drain(_DRAIN_S)
            await daemon.halt()
            await daemon.feed.drain(_DRAIN_S)
            await Upkeep(daemon.resolved.config, daemon.health).settle()


class _Daemon:
    """The parts that a reload replaces. The store, the sockets and the session stay."""

    def __init__(
        self, engine: Engine, resolved: ResolvedConfig, mqtt: socket.socket | None
    ) -> None:
        self.resolved = resolved
        self._engine = engine
        self._sweeps_due = asyncio.Event()
        self._tasks: list[asyncio.Task[Any]] = []
        config, session = resolved.config, resolved.session(engine.db)
        subscriber: Receiver = (
            Subscriber(config.mqtt, session, self._receive)
            if mqtt is None
            else EmbeddedBroker(mqtt, session, self._receive, lambda: self.resolved.logins)
        )
        memory = Memory.at(config.data_dir / "sources.json")
        self.feed = Feed(resolved.sources, self._store, memory)
        self._silence = Silence(memory, self._store, lambda: subscriber.longest_wait_s)
        self.health = DaemonHealth(engine, subscriber, config.data_dir, resolved.shard)
        self.site = Site(engine, config, self.health, resolved.tokens)

    async def start(self, group: asyncio.TaskGroup, *, reload: bool = False) -> asyncio.Event:
        """Returns what is set once the small sites are solved."""
        engine, resolved, solved = self._engine, self.resolved, asyncio.Event()
        await engine.insist(partial(engine.call, log_limit_changes, engine, reload=reload))
        await engine.insist(partial(engine.call, self._make_outputs))
        solve = partial(engine.insist, partial(solve_sites, engine, solved))
        await_gateways = partial(self._silence.run, resolved.sources.watches)
        jobs = [
            Job("sites", solve, "The effect of obstacles on a VOR's monitors may be missing."),
            Job("sources", self.feed.run, "The devices of [[sources]] are not read.", True),
            Job("gateways", await_gateways, "A gateway that stops is not noticed.", True),
            *PeriodicWork(resolved.config, self.health, self._sweeps_due).jobs(),
            *calendar_jobs(resolved.config, self.health),
        ]
        for name in self.health.failing_jobs.keys() - {job.name for job in jobs}:
            del self.health.failing_jobs[name]
        self._tasks = [group.create_task(keep_running(job, self.health)) for job in jobs]
        return solved

    async def halt(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)

    async def follow(
        self, reloads: Callable[[], Awaitable[Config]] | None, group: asyncio.TaskGroup
    ) -> None:
        while reloads is not None:
            try:
                resolved = await asyncio.to_thread(self.resolved.changed_to, await reloads())
            except Exception as error:
                self.health.reload_ok = False
                words = "The new configuration is refused, and the old one stays: %s"
                _log.error(words, error, exc_info=not isinstance(error, UserError))
                continue
            await self.halt()
            engine, config = self._engine, resolved.config
            await engine.insist(partial(engine.call, engine.watch, config.stations))
            self.resolved, self.site.config, self.site.tokens = resolved, config, resolved.tokens
            self.feed.change(resolved.sources)
            await self.start(group, reload=True)
            session = await engine.insist(partial(engine.call, resolved.session, engine.db))
            await self.health.subscriber.change(session)
            self.health.reload_ok = True
            _log.info("Reloaded the configuration. Stations watched: %d", len(config.stations))

    def _make_outputs(self) -> None:
        writer, data_dir = self.resolved.writer, self.health.data_dir
        self.health.follower = InfluxFollower(writer, data_dir, self._engine) if writer else None
        self.health.couriers = [Courier(route, self._engine) for route in self.resolved.routes]

    async def _receive(self, messages: Sequence[Message]) -> None:
        await self._store(await self.feed.translate(messages))

    async def _store(self, messages: Sequence[Message]) -> None:
        engine, shard = self._engine, self.resolved.shard
        if shard is not None:
            messages = [message for message in messages if shard.takes(message.topic)]
        if reports := [message for message in messages if is_report(message)]:
            messages = [message for message in messages if not is_report(message)]
        await engine.insist(partial(engine.call, engine.take, messages))
        if reports:
            taking = partial(engine.call, take_reports, engine, reports)
            self._silence.hear(await engine.insist(taking))
        if any(message.topic.endswith(("/frames", "/shifters")) for message in messages):
            self._sweeps_due.set()
