"""Splits a fleet over daemons, so that adding one moves only the stations that it takes."""

from dataclasses import dataclass
from hashlib import blake2b
from typing import Self

from services.errors import UserError

_MAX_SHARDS = 1000


@dataclass(frozen=True)
class Shard:
    index: int
    count: int

    @classmethod
    def parse(cls, text: str) -> Self:
        index, _, count = text.partition("/")
        if (
            not (index.isdecimal() and count.isdecimal() and len(text) < 10)
            or not int(index) < int(count) <= _MAX_SHARDS
        ):
            raise UserError(
                f"--shard {text}: give I/N, with I from 0 to N − 1 and N up to {_MAX_SHARDS}; "
                "two shards are 0/2 and 1/2"
            )
        return cls(int(index), int(count))

    def holds(self, station: str) -> bool:
        """Rendezvous hashing. Stores stay where they are, so this rule must never change."""
        bids = [blake2b(f"{n}/{station}".encode()).digest() for n in range(self.count)]
        return bids[self.index] == max(bids)

    def __str__(self) -> str:
        return f"{self.index}/{self.count}"
