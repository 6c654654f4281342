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
from typing import Any

from amqtt.adapters import ReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker

_PUBLISH, _DISCONNECT = 3, 14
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

    def __init__(self, stream: asyncio.StreamReader, has_room: Callable[[], bool]) -> None:
        self.unforwarded = 0
        self._stream = stream
        self._has_room = has_room
        self._packet = memoryview(b"")
        self._next: asyncio.Task[bytes] | None = None

    async def read(self, n: int = -1) -> bytes:
        if n and not self._packet:
            # amqtt cancels a read when it times out, which must not tear a packet.
            self._next = self._next or asyncio.create_task(self._next_packet())
            self._packet, self._next = memoryview(await asyncio.shield(self._next)), None
            self.unforwarded += bool(self._packet) and self._packet[0] >> 4 == _PUBLISH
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
            packet, length = await self._stream.readexactly(1), 0
            for shift in (0, 7, 14, 21):
                packet += await self._stream.readexactly(1)
                length |= (packet[-1] & 127) << shift
                if packet[-1] < 128:
                    break
            packet += await self._stream.readexactly(length)
        except (asyncio.IncompleteReadError, OSError):
            packet = b""
        if not packet or packet[0] >> 4 == _DISCONNECT:
            await _until(lambda: not self.unforwarded, _FLUSH_TIMEOUT_S)
        elif packet[0] >> 4 == _PUBLISH and not self._has_room():
            await _until(self._has_room, None)
        return packet


class EmbeddedBroker(Broker):
    def __init__(self, daemon_id: str, daemon_ready: Callable[[], bool]) -> None:
        super().__init__(_SETTINGS)
        self._daemon_id = daemon_id
        self._daemon_ready = daemon_ready
        self._taking = True
        self._connections: dict[_PacedReader, asyncio.StreamWriter] = {}

    async def drain(self, timeout_s: float) -> None:
        """Takes no more messages, and waits until the daemon has stored those already taken."""
        self._taking = False
        await _until(lambda: not self._backlog(), timeout_s)

    async def serve_client(
        self, stream: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        reader = _PacedReader(stream, self._has_room)
        self._connections[reader] = writer
        try:
            with suppress(OSError, asyncio.IncompleteReadError, asyncio.CancelledError):
                await self.external_connected(reader, StreamWriterAdapter(writer), "default")
        finally:
            del self._connections[reader]
            reader.close()
            writer.close()

    def _has_room(self) -> bool:
        return self._taking and self._daemon_ready() and self._backlog() < _MAX_BACKLOG

    def _backlog(self) -> int:
        session, _ = self._sessions.get(self._daemon_id, (None, None))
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
    listener: socket.socket, daemon_id: str, daemon_ready: Callable[[], bool]
) -> AsyncIterator[EmbeddedBroker]:
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    broker = EmbeddedBroker(daemon_id, daemon_ready)
    await broker.start()
    server = await asyncio.start_server(broker.serve_client, sock=listener)
    try:
        yield broker
    finally:
        server.close()
        with suppress(TimeoutError, OSError):
            await asyncio.wait_for(broker.shutdown(), _FLUSH_TIMEOUT_S)
