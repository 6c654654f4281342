"""As much of MQTT 3.1.1's packets as we must read ourselves."""

import asyncio
from collections.abc import Iterator
from typing import NamedTuple

CONNECT, PUBLISH, SUBSCRIBE, DISCONNECT = 1, 3, 8, 14
NOT_AUTHORISED = b"\x20\x02\x00\x05"

_SKIP_BYTES = 2**16
_AT_QOS_1, _AT_QOS_1_MASK = 0x32, 0xF6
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


def short_publishes(data: bytes, at: int) -> Iterator[tuple[int, bytes, bytes, bool, int]]:
    """The run of whole, sound PUBLISH packets at QoS 1 and under 16 KiB that begins at `at`.

    Gives each one's end, topic, payload, retain flag and packet id.
    """
    size = len(data)
    while at + 3 < size and data[at] & _AT_QOS_1_MASK == _AT_QOS_1:
        if data[at + 1] < 128:
            body, length = at + 2, data[at + 1]
        elif data[at + 2] < 128:
            body, length = at + 3, data[at + 1] & 127 | data[at + 2] << 7
        else:
            return
        end, id_at = body + length, body + 2 + int.from_bytes(data[body : body + 2])
        packet_id = int.from_bytes(data[id_at : id_at + 2])
        if not (body + 2 < id_at <= end - 2 and end <= size and packet_id):
            return
        yield end, data[body + 2 : id_at], data[id_at + 2 : end], bool(data[at] & 1), packet_id
        at = end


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
