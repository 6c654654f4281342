"""As much of MQTT 3.1.1's packets as the embedded broker's doorkeeper must read."""

import asyncio
from typing import NamedTuple

CONNECT, PUBLISH, SUBSCRIBE, DISCONNECT = 1, 3, 8, 14
NOT_AUTHORISED = b"\x20\x02\x00\x05"

_SKIP_BYTES = 2**16
_WILL, _PASSWORD, _USERNAME = 0x04, 0x40, 0x80


class Packet(NamedTuple):
    header: int
    body: bytes

    @property
    def type(self) -> int:
        return self.header >> 4

    @property
    def topic(self) -> str:
        """Of a PUBLISH."""
        return self.body[2 : 2 + int.from_bytes(self.body[:2])].decode(errors="replace")

    def encode(self) -> bytes:
        digits, length = [], len(self.body)
        while length > 127:
            digits.append(length & 127 | 128)
            length >>= 7
        return bytes([self.header, *digits, length]) + self.body


class Hello(NamedTuple):
    client_id: str
    will_topic: str | None
    username: str | None
    password: bytes


async def read_packet(stream: asyncio.StreamReader, most_bytes: int, *, cut: bool) -> Packet:
    """Raises ValueError for a longer one, unless it is a PUBLISH that may be `cut` short.

    That one is then acknowledged and rejected, and not sent again for ever.
    """
    [header], length = await stream.readexactly(1), 0
    for shift in (0, 7, 14, 21):
        [digit] = await stream.readexactly(1)
        length |= (digit & 127) << shift
        if digit < 128:
            break
    if digit > 127 or (length > most_bytes and not (cut and header >> 4 == PUBLISH)):
        raise ValueError("the packet is too long")
    body = await stream.readexactly(min(length, most_bytes))
    for left in range(length - most_bytes, 0, -_SKIP_BYTES):
        await stream.readexactly(min(left, _SKIP_BYTES))
    return Packet(header, body)


def hello(packet: Packet) -> Hello:
    """Raises ValueError unless it is a whole CONNECT."""
    body, at = packet.body, 0

    def take(size: int) -> bytes:
        nonlocal at
        if (at := at + size) > len(body):
            raise ValueError("the packet is cut short")
        return body[at - size : at]

    def field() -> bytes:
        return take(int.from_bytes(take(2)))

    if packet.type != CONNECT or field() != b"MQTT":
        raise ValueError("this is no MQTT 3.1.1 CONNECT")
    level, flags, *_ = take(4)
    if level != 4:
        raise ValueError("this is no MQTT 3.1.1 CONNECT")
    client_id = field().decode()
    will_topic = (field().decode(), field())[0] if flags & _WILL else None
    username = field().decode() if flags & _USERNAME else None
    return Hello(client_id, will_topic, username, field() if flags & _PASSWORD else b"")
