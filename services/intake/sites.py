"""Solves each VOR's site away from the engine's thread, and keeps the result in the store."""

import asyncio
import logging
from functools import partial

from services.intake.engine import Engine
from services.store import twins
from services.threads import detached
from twin.live.vor import VorTwin
from twin.station.vor import VorStation
from twin.vor.monitors import SiteEffect, site_effects
from twin.vor.obstacles.layout import by_moments, size_of

_log = logging.getLogger(__name__)

_SMALL_SEGMENTS = 2000


async def solve_sites(engine: Engine, small_ones_done: asyncio.Event) -> None:
    """The smallest first, so that one large site delays no other."""
    for station in sorted(await engine.call(_unsolved, engine), key=_segments):
        if _segments(station) > _SMALL_SEGMENTS:
            small_ones_done.set()
        try:
            effects, keep = await detached(partial(site_effects, station)), True
        except Exception:
            _log.exception("%s: solving the site failed", station.id)
            failed = SiteEffect(None, "solving the site failed; the daemon's log has the error")
            effects, keep = {monitor.id: failed for monitor in station.monitors}, False
        await engine.call(_adopt, engine, station, effects, keep)
    small_ones_done.set()


def _segments(station: VorStation) -> int:
    wavelength_m = station.wavelength_m
    return sum(size_of(o, wavelength_m) for o in station.obstacles if by_moments(o, wavelength_m))


def _unsolved(engine: Engine) -> list[VorStation]:
    return [
        twin.station
        for twin in engine.twins.values()
        if isinstance(twin, VorTwin) and twin.unsolved
    ]


def _adopt(engine: Engine, station: VorStation, effects: dict[str, SiteEffect], keep: bool) -> None:
    if keep:
        twins.keep_site(engine.db, station, effects)
    twin = engine.twins[station.id]
    assert isinstance(twin, VorTwin)
    twin.effects.update(effects)
