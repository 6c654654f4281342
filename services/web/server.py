"""The HTTP routes: console, health, metrics and the JSON API."""

import asyncio
import json
import socket
import sqlite3
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aiohttp import web
from prometheus_client import CollectorRegistry, generate_latest
from pydantic import Field, ValidationError

from services.config.model import is_loopback
from services.export.follower import InfluxFollower, Progress
from services.intake.commission import commission
from services.intake.engine import Engine
from services.store import readings, rejects
from services.store.database import open_for_reading
from services.times import rfc3339
from services.web.metrics import Scrape
from services.web.views import alerts_view, prediction_view, station_view
from twin.live.base import Twin
from twin.live.mls import MlsTwin
from twin.live.reference import CommissioningError
from twin.station.table import Table

_STATIC = Path(__file__).parent / "static"
_HISTORY_POINTS = 600
_MAX_SPAN_S = 31 * 86_400
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


class _Commission(Table):
    force: bool = False
    shifters: list[int] = Field(default_factory=list)


def _refusal(kind: type[web.HTTPError], message: str) -> web.HTTPError:
    return kind(text=json.dumps({"error": message}), content_type="application/json")


@dataclass(frozen=True)
class Site:
    engine: Engine
    data_dir: Path
    subscribed: Callable[[], bool]
    follower: InfluxFollower | None

    def routes(self) -> list[web.AbstractRouteDef]:
        return [
            web.get("/", self._console),
            web.static("/static", _STATIC),
            web.get("/healthz", self._healthz),
            web.get("/readyz", self._readyz),
            web.get("/metrics", self._metrics),
            web.get("/api/v1/stations", self._stations),
            web.get("/api/v1/stations/{id}", self._station),
            web.get("/api/v1/stations/{id}/history", self._history),
            web.get("/api/v1/stations/{id}/prediction", self._prediction),
            web.post("/api/v1/stations/{id}/commission", self._commission),
            web.get("/api/v1/alerts", self._alerts),
            web.get("/api/v1/rejects", self._rejects),
        ]

    async def _console(self, _: web.Request) -> web.FileResponse:
        return web.FileResponse(_STATIC / "index.html")

    async def _healthz(self, _: web.Request) -> web.Response:
        return web.Response(text="alive\n")

    def _obstacle(self) -> str | None:
        if not self.engine.storing:
            return "the store cannot be written"
        return None if self.subscribed() else "not connected to the MQTT broker"

    async def _readyz(self, _: web.Request) -> web.Response:
        obstacle = self._obstacle()
        return web.Response(text=f"{obstacle or 'ready'}\n", status=503 if obstacle else 200)

    async def _metrics(self, _: web.Request) -> web.Response:
        export = await self.follower.progress() if self.follower else Progress()
        registry = CollectorRegistry()
        registry.register(Scrape(self.engine, time.time(), not self._obstacle(), export))
        body = await self.engine.call(generate_latest, registry)
        return web.Response(
            body=body, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        )

    async def _answer(self, view: Callable[[], Any]) -> web.Response:
        return web.json_response(await self.engine.call(view))

    def _twin(self, request: web.Request) -> Twin:
        name = request.match_info["id"]
        if name not in self.engine.twins:
            raise _refusal(web.HTTPNotFound, f"the running daemon watches no station {name!r}")
        return self.engine.twins[name]

    async def _stations(self, _: web.Request) -> web.Response:
        return await self._answer(
            lambda: [station_view(twin, time.time()) for twin in self.engine.twins.values()]
        )

    async def _station(self, request: web.Request) -> web.Response:
        return await self._answer(lambda: station_view(self._twin(request), time.time()))

    async def _prediction(self, request: web.Request) -> web.Response:
        twin = await self.engine.call(self._twin, request)
        view = await self.engine.call(prediction_view, twin) if isinstance(twin, MlsTwin) else None
        if view is None:
            raise _refusal(web.HTTPNotFound, "only an MLS with a baseline or a fault has one")
        return web.json_response(view)

    async def _alerts(self, _: web.Request) -> web.Response:
        return await self._answer(lambda: alerts_view(list(self.engine.twins.values())))

    async def _rejects(self, _: web.Request) -> web.Response:
        return await self._answer(lambda: rejects.newest_first(self.engine.db))

    async def _history(self, request: web.Request) -> web.Response:
        twin = await self.engine.call(self._twin, request)
        text = request.query.get("span_s", "3600")
        if not (text.isdecimal() and len(text) < 10 and 0 < int(text) <= _MAX_SPAN_S):
            raise _refusal(
                web.HTTPBadRequest, f"span_s must be a whole number from 1 to {_MAX_SPAN_S}"
            )
        return web.json_response(await asyncio.to_thread(self._read_history, twin, int(text)))

    def _read_history(self, twin: Twin, span_s: int) -> dict[str, Any]:
        now_s, step_s = time.time(), span_s / _HISTORY_POINTS
        with open_for_reading(self.data_dir) as db:
            monitors = {
                monitor: readings.residual_history(
                    db, twin.station.id, monitor, twin.guidance_kind, now_s - span_s, step_s
                )
                for monitor in twin.monitors
            }
        return {"until": rfc3339(now_s), "step_s": step_s, "monitors": monitors}

    async def _commission(self, request: web.Request) -> web.Response:
        _refuse_other_sites(request)
        twin = await self.engine.call(self._twin, request)
        try:
            asked = _Commission.model_validate_json(await request.read())
        except ValidationError:
            message = 'the body must be an object, with at most "force": true and "shifters": [80]'
            raise _refusal(web.HTTPBadRequest, message) from None
        try:
            station = twin.station.id
            return web.json_response(
                await commission(
                    self.engine, self.data_dir, station, asked.shifters, force=asked.force
                )
            )
        except CommissioningError as problem:
            raise _refusal(web.HTTPConflict, str(problem)) from None
        except sqlite3.OperationalError as error:
            raise _refusal(
                web.HTTPServiceUnavailable, f"the store cannot be written: {error}"
            ) from None


def _refuse_other_sites(request: web.Request) -> None:
    """Any page that is open in the technician's browser can send a request to loopback."""
    if request.content_type != "application/json":
        raise _refusal(web.HTTPUnsupportedMediaType, "send Content-Type: application/json")
    own = f"http://{request.host}"
    if request.headers.get("Origin", own) != own or not is_loopback(request.url.host or ""):
        raise _refusal(web.HTTPForbidden, "this route answers only requests made on its machine")


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


@asynccontextmanager
async def serving(site: Site, listener: socket.socket) -> AsyncIterator[None]:
    app = web.Application()
    app.add_routes(site.routes())
    app.on_response_prepare.append(_add_headers)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=2)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        yield
    finally:
        await runner.cleanup()
