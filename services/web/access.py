"""Who is asking, and how often."""

import base64
import hmac
import time
from dataclasses import dataclass
from typing import Literal

from services.config.model import Http
from services.errors import UserError

Right = Literal["read", "operate"]

REQUESTS_PER_S, _BURST = 100, 500
_MAX_ADDRESSES = 10_000


@dataclass(frozen=True, repr=False)
class Tokens:
    """With neither, which only loopback allows, everyone may operate."""

    operate: str | None
    read: str | None

    @classmethod
    def read_from(cls, settings: Http) -> "Tokens":
        operate, read = settings.token(), settings.read_token()
        if operate is not None and operate == read:
            raise UserError("http: the two tokens are the same, so readers could operate")
        return cls(operate, read)

    @property
    def needed(self) -> bool:
        return bool(self.operate or self.read)

    def right(self, authorization: str) -> Right | None:
        """A token comes as `Bearer`, or from a browser as the password of `Basic`."""
        if not self.needed:
            return "operate"
        scheme, _, text = authorization.partition(" ")
        given = text.strip().encode(errors="replace")
        if scheme.lower() == "basic":
            try:
                given = base64.b64decode(given).partition(b":")[2]
            except ValueError:
                return None
        elif scheme.lower() != "bearer":
            return None
        if self.operate and hmac.compare_digest(given, self.operate.encode()):
            return "operate"
        return "read" if self.read and hmac.compare_digest(given, self.read.encode()) else None


class RateLimit:
    """A leaky bucket for each caller."""

    def __init__(self) -> None:
        self._empty_at_s: dict[object, float] = {}

    def admits(self, caller: object) -> bool:
        now_s = time.monotonic()
        empty_at_s = max(self._empty_at_s.pop(caller, now_s), now_s)
        admitted = empty_at_s - now_s < _BURST / REQUESTS_PER_S
        self._empty_at_s[caller] = empty_at_s + admitted / REQUESTS_PER_S
        if len(self._empty_at_s) > _MAX_ADDRESSES:
            del self._empty_at_s[next(iter(self._empty_at_s))]
        return admitted
