"""Asks a running daemon to do something."""

from collections.abc import Sequence
from typing import Any

import aiohttp

from services.config.model import Http
from services.errors import UserError

_TIMEOUT = aiohttp.ClientTimeout(total=120, connect=5)


async def request_commission(
    http: Http, station: str, *, force: bool, shifters: Sequence[int] = ()
) -> dict[str, Any]:
    url = f"{http.url}/api/v1/stations/{station}/commission"
    try:
        async with (
            aiohttp.ClientSession(timeout=_TIMEOUT) as session,
            session.post(url, json={"force": force, "shifters": list(shifters)}) as response,
        ):
            answer: dict[str, Any] = await response.json()
    except (aiohttp.ClientError, TimeoutError, ValueError):
        raise UserError(f"no navtwin answers at {http.url}; start it with navtwin run") from None
    if not response.ok:
        raise UserError(f"not commissioned: {answer.get('error')}")
    return answer
