"""One connection's messages, in batches that are acknowledged by hand.

aiomqtt acknowledges on receipt, and the paho client beneath it spends longer on a message than the
twin does. This is the one place that reaches into either.
"""

import asyncio
import io
import socket
import struct
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple, cast

import aiomqtt
from paho.mqtt.client import PUBACK, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode

from services.mqtt.messages import MAX_PAYLOAD_BYTES, Message
from services.mqtt.packets import short_publishes

_BATCH_MESSAGES, _BATCH_BYTES = 1000, 2**20
_INBOX_BYTES, _OVERHEAD_BYTES = 2**26, 200
_READ_BYTES = 2**18
# While messages keep coming, wait for more: one commit then serves them all.
_PAUSES_S = (0.001, 0.002, 0.004, 0.008, 0.016, 0.032, 0.032, 0.032)
_LONGEST_WAIT_S = sum(_PAUSES_S)


class Delivery(NamedTuple):
    message: Message
    packet_id: int
    received_s: float
    size: int


class Connection:
    """Make it before the client connects, and close it afterwards whatever has happened."""

    def __init__(self, client: aiomqtt.Client) -> None:
        self.session_present = False
        self._client = client
        self._paho = cast(Any, client._client)
        self._inbox: deque[Delivery] = deque()
        self._inbox_bytes = 0
        self._overflowed = False
        self._arrived = asyncio.Event()
        self._lost: asyncio.Task[aiomqtt.Message] | None = None
        self._loop = asyncio.get_running_loop()
        self._buffer, self._buffered, self._may_read = io.BytesIO(), b"", True
        self._read_socket, self._read_packet = self._paho._sock_recv, self._paho.loop_read
        self._connected, self._disconnected = self._paho.on_connect, self._paho.on_disconnect
        self._paho.manual_ack_set(True)
        self._paho.disable_logger()
        self._paho.on_connect, self._paho.on_message = self._on_connect, self._on_message
        self._paho.on_disconnect = self._on_disconnect
        self._paho._sock_recv, self._paho.loop_read = self._recv, self._read_packets
        self._paho.on_socket_register_write = self._on_output

    @property
    def idle(self) -> bool:
        return not self._inbox

    async def batch(self) -> list[Delivery]:
        """Raises MqttError when the connection has ended. The broker then sends the rest again."""
        if self._lost is None:
            # No message gets as far as aiomqtt, so this only ever ends with the connection.
            self._lost = asyncio.create_task(self._client.messages.__anext__())
            self._lost.add_done_callback(self._on_lost)
        while not self._inbox:
            if self._overflowed:
                raise aiomqtt.MqttError("it sent more than could be held, and must send it again")
            if self._lost.done():
                self._lost.result()
            self._arrived.clear()
            await self._arrived.wait()
        await self._linger()
        batch: list[Delivery] = []
        size = 0
        while self._inbox and len(batch) < _BATCH_MESSAGES and size < _BATCH_BYTES:
            batch.append(self._inbox.popleft())
            size += batch[-1].size
        self._inbox_bytes -= size
        return batch

    def acknowledge(self, batch: Sequence[Delivery]) -> None:
        packets = [struct.pack("!BBH", PUBACK, 2, d.packet_id) for d in batch if d.packet_id]
        if packets and self._paho.socket() is not None:
            self._paho._packet_queue(PUBACK, b"".join(packets), 0, 1)

    def close(self) -> None:
        if self._lost is not None:
            self._lost.cancel()
        # aiomqtt leaves the socket open when connecting times out or is cancelled.
        self._paho.on_connect = self._paho.on_disconnect = None
        self._paho._sock_close()

    async def _linger(self) -> None:
        loop, sock = self._loop, self._paho.socket()
        if sock is None:
            return
        # Waking for each message costs more than judging it.
        loop.remove_reader(sock.fileno())
        try:
            for pause_s in _PAUSES_S:
                count = len(self._inbox)
                if count >= _BATCH_MESSAGES or self._inbox_bytes >= _BATCH_BYTES:
                    break
                # Those that came during the last commit have done part of their waiting.
                if time.monotonic() - self._inbox[0].received_s >= _LONGEST_WAIT_S:
                    break
                await asyncio.sleep(pause_s)
                self._read_packets()
                if len(self._inbox) == count:
                    break
        finally:
            if self._paho.socket() is sock:
                loop.add_reader(sock.fileno(), self._read_packets)

    def _read_packets(self) -> MQTTErrorCode:
        self._may_read = True
        result: MQTTErrorCode = self._read_packet()
        while not result and self._buffer.tell() < len(self._buffered):
            result = self._read_packet()
        return result

    def _recv(self, size: int) -> bytes:
        if data := self._buffer.read(size):
            return data
        # Once for each turn of the loop, or a broker's backlog would hold up our pings.
        if not self._may_read:
            raise BlockingIOError
        self._may_read = False
        # More than a TLS record holds, so that OpenSSL keeps nothing back.
        data = self._read_socket(_READ_BYTES)
        self._buffer, self._buffered = io.BytesIO(data), data
        return self._buffer.read(size)

    def _on_output(self, _client: Any, _data: Any, sock: socket.socket) -> None:
        def watch() -> None:
            # aiomqtt would watch it even if it had closed meanwhile.
            if self._paho.socket() is sock:
                self._loop.add_writer(sock.fileno(), self._paho.loop_write)

        self._loop.call_soon_threadsafe(watch)

    def _on_connect(self, client: Any, data: Any, flags: Any, *rest: Any) -> None:
        self.session_present = flags.session_present
        self._connected(client, data, flags, *rest)

    def _on_disconnect(self, *arguments: Any) -> None:
        self._disconnected(*arguments)
        # aiomqtt would wait out its time limit, while the next broker in the list stands ready.
        if not self._client._connected.done():
            self._client._connected.set_exception(aiomqtt.MqttError("it hung up without an answer"))

    def _on_lost(self, task: "asyncio.Task[aiomqtt.Message]") -> None:
        with suppress(asyncio.CancelledError):
            task.exception()
        self._arrived.set()

    def _on_message(self, _client: Any, _data: Any, sent: MQTTMessage) -> None:
        now_s, payload = time.monotonic(), bytes(sent.payload[: MAX_PAYLOAD_BYTES + 1])
        self._keep(sent._topic, payload, sent.retain, sent.qos and sent.mid, now_s)
        # paho now stands between packets. Take the plain ones that follow; it reads any other.
        for end, topic, payload, retained, packet_id in short_publishes(
            self._buffered, self._buffer.tell()
        ):
            self._keep(topic, payload, retained, packet_id, now_s)
            self._buffer.seek(end)
        self._arrived.set()

    def _keep(
        self, topic: bytes, payload: bytes, retained: bool, packet_id: int, now_s: float
    ) -> None:
        # All that follows a dropped message is dropped too, so that it comes again in order.
        self._overflowed |= self._inbox_bytes > _INBOX_BYTES
        if not self._overflowed:
            message = Message(topic.decode(errors="replace"), payload, retained)
            size = len(topic) + len(payload) + _OVERHEAD_BYTES
            self._inbox.append(Delivery(message, packet_id, now_s, size))
            self._inbox_bytes += size
