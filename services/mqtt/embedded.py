"""The embedded broker: amqtt, held back so that it acknowledges nothing that we will not get.

Left alone, amqtt takes messages faster than the daemon can store them, takes them before the
daemon has subscribed, and drops a client's last messages when that client disconnects. Pacing
what it reads from each connection cures all three.
"""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any

from amqtt.adapters import ReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker

from services.mqtt import packets
from services.mqtt.logins import Logins
from services.mqtt.messages import MAX_PAYLOAD_BYTES
from services.mqtt.subscriber import Subscriber

_log = logging.getLogger(__name__)

# With room for the longest topic, a payload that has been cut short is still over the limit.
_MAX_PACKET_BYTES = MAX_PAYLOAD_BYTES + 2**17
_MAX_HELLO_BYTES, _HELLO_TIMEOUT_S = 2**16, 10.0
_MAX_CLIENTS = 500
_MAX_BACKLOG = 100
_POLL_S = 0.005
_FLUSH_TIMEOUT_S = 5.0
_SETTINGS = {
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}


async def _until(ready: Callable[[], bool], timeout_s: float | None) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            while not ready():  # noqa: ASYNC110  amqtt has no event to wait on.
                await asyncio.sleep(_POLL_S)


class _PacedReader(ReaderAdapter):
    """Hands amqtt one whole packet at a time."""

    def __init__(
        self,
        stream: asyncio.StreamReader,
        first: packets.Packet,
        has_room: Callable[[], bool],
        allows: Callable[[packets.Packet], bool],
    ) -> None:
        self.unforwarded = 0
        self._stream = stream
        self._has_room = has_room
        self._allows = allows
        self._packet = memoryview(first.encode())
        self._next: asyncio.Task[bytes] | None = None

    async def read(self, n: int = -1) -> bytes:
        if n and not self._packet:
            # amqtt cancels a read when it times out, which must not tear a packet.
            self._next = self._next or asyncio.create_task(self._next_packet())
            self._packet, self._next = memoryview(await asyncio.shield(self._next)), None
            self.unforwarded += bool(self._packet) and self._packet[0] >> 4 == packets.PUBLISH
        if len(self._packet) < n:
            raise asyncio.IncompleteReadError(b"", n)
        data, self._packet = self._packet[:n], self._packet[n:]
        return bytes(data)

    def feed_eof(self) -> None:
        self._stream.feed_eof()

    def close(self) -> None:
        if self._next is not None:
            self._next.cancel()

    async def _next_packet(self) -> bytes:
        try:
            packet = await packets.read_packet(self._stream, _MAX_PACKET_BYTES, cut=True)
        except (asyncio.IncompleteReadError, OSError, ValueError):
            packet = None
        if packet is not None and not self._allows(packet):
            packet = None  # Hanging up, unlike dropping it, leaves the message with its sender.
        if packet is None or packet.type == packets.DISCONNECT:
            await _until(lambda: not self.unforwarded, _FLUSH_TIMEOUT_S)
        elif packet.type == packets.PUBLISH and not self._has_room():
            await _until(self._has_room, None)
        return packet.encode() if packet else b""


class EmbeddedBroker(Broker):
    def __init__(self, daemon: Subscriber, logins: Callable[[], Logins | None]) -> None:
        super().__init__(_SETTINGS)
        self._daemon = daemon
        self._logins = logins
        self._taking = True
        self._connections: set[_PacedReader] = set()
        self._clients = 0

    async def drain(self, timeout_s: float) -> None:
        """Takes no more messages, and waits until the daemon has stored those already taken."""
        self._taking = False
        await _until(lambda: not self._backlog(), timeout_s)

    async def serve_client(
        self, stream: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self._clients += 1
        try:
            with suppress(OSError, ValueError, asyncio.IncompleteReadError, asyncio.CancelledError):
                if self._clients <= _MAX_CLIENTS:
                    await self._admit(stream, writer)
        finally:
            self._clients -= 1
            writer.close()

    async def _admit(self, stream: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Before amqtt sees it: amqtt ends the session that a stranger names, and then asks who."""
        async with asyncio.timeout(_HELLO_TIMEOUT_S):
            first = await packets.read_packet(stream, _MAX_HELLO_BYTES, cut=False)
        user = None
        if (logins := self._logins()) is not None:
            hello = packets.hello(first)
            if not await asyncio.to_thread(logins.admits, hello, self._daemon.session.client_id):
                writer.write(packets.NOT_AUTHORISED)
                return
            user = hello.username
        reader = _PacedReader(stream, first, self._has_room, partial(self._allows, user))
        self._connections.add(reader)
        try:
            await self.external_connected(reader, StreamWriterAdapter(writer), "default")
        finally:
            self._connections.remove(reader)
            reader.close()

    def _allows(self, user: str | None, packet: packets.Packet) -> bool:
        if (logins := self._logins()) is None or logins.allows(user, packet):
            return True
        _log.warning("The embedded broker hung up on %r, who may only publish as itself", user)
        return False

    def _has_room(self) -> bool:
        return self._taking and self._daemon.subscribed and self._backlog() < _MAX_BACKLOG

    def _backlog(self) -> int:
        session, _ = self._sessions.get(self._daemon.session.client_id, (None, None))
        unforwarded = sum(reader.unforwarded for reader in self._connections)
        unsent = self._broadcast_queue.qsize()
        return unforwarded + unsent + (len(session.inflight_out) if session else 0)

    async def _handle_message_delivery(
        self, client_session: Any, handler: Any, wait_deliver: Any
    ) -> bool:
        reader = handler.reader
        try:
            return await super()._handle_message_delivery(client_session, handler, wait_deliver)
        finally:
            if isinstance(reader, _PacedReader):
                reader.unforwarded -= 1


@asynccontextmanager
async def embedded_broker(
    listener: socket.socket, daemon: Subscriber, logins: Callable[[], Logins | None]
) -> AsyncIterator[EmbeddedBroker]:
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    broker = EmbeddedBroker(daemon, logins)
    await broker.start()
    server = await asyncio.start_server(broker.serve_client, sock=listener)
    try:
        yield broker
    finally:
        server.close()
        with suppress(TimeoutError, OSError):
            await asyncio.wait_for(broker.shutdown(), _FLUSH_TIMEOUT_S)
