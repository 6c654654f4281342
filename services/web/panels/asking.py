"""What the panels read from a request: a station of the right kind, and an angle."""

import math

from aiohttp import web

from services.web.routing import Site, refusal
from twin.live.mls import MlsTwin
from twin.live.vor import VorTwin


async def vor_twin(site: Site, request: web.Request) -> VorTwin:
    twin = await site.engine.call(site.twin, request)
    if not isinstance(twin, VorTwin):
        raise refusal(web.HTTPNotFound, f"{twin.station.id} is not a VOR")
    return twin


async def mls_twin(site: Site, request: web.Request) -> MlsTwin:
    twin = await site.engine.call(site.twin, request)
    if not isinstance(twin, MlsTwin):
        raise refusal(web.HTTPNotFound, f"{twin.station.id} has no phase shifters")
    return twin


def asked_deg(request: web.Request, name: str, default: float, low: float, high: float) -> float:
    try:
        angle_deg = float(request.query[name])
    except KeyError:
        return default
    except ValueError:
        angle_deg = math.nan
    if not low <= angle_deg <= high:
        raise refusal(web.HTTPBadRequest, f"{name} must be a number from {low:g} to {high:g}")
    return angle_deg
