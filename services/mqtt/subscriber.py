"""Receives telemetry in a persistent session, and acknowledges it only once it is stored."""

import asyncio
import itertools
import logging
import socket
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import AsyncExitStack, contextmanager, suppress
from typing import cast

import aiomqtt

from services.config.model import Mqtt
from services.mqtt.messages import TOPIC_PREFIX, Message

_log = logging.getLogger(__name__)

_KEEPALIVE_S = 15
_BATCH_MESSAGES = 1000
_BATCH_BYTES = 2**20
_FIRST_RETRY_S, _LAST_RETRY_S = 0.2, 3.0


@contextmanager
def _acknowledged_by_hand(client: aiomqtt.Client) -> Iterator[Callable[[aiomqtt.Message], object]]:
    """aiomqtt acknowledges on receipt; only the paho client beneath it can wait."""
    paho = client._client
    paho.manual_ack_set(True)
    try:
        yield lambda message: paho.ack(message.mid, message.qos)
    finally:
        # aiomqtt leaves the socket open when connecting times out or is cancelled.
        paho.on_connect = paho.on_disconnect = None
        paho._sock_close()


class _Inbox(asyncio.Queue[aiomqtt.Message]):
    def batch(self, first: aiomqtt.Message) -> list[aiomqtt.Message]:
        """`first`, and what else is waiting: under load, one commit serves many messages."""
        batch, size = [first], len(first.payload)
        while not self.empty() and len(batch) < _BATCH_MESSAGES and size < _BATCH_BYTES:
            batch.append(self.get_nowait())
            size += len(batch[-1].payload)
        return batch


class Subscriber:
    """`store` must return only when the batch is durable."""

    def __init__(
        self, settings: Mqtt, client_id: str, store: Callable[[Sequence[Message]], Awaitable[None]]
    ) -> None:
        self.subscribed = asyncio.Event()
        self._settings = settings
        self._password = settings.password()
        self._client_id = client_id
        self._store = store
        self._idle = asyncio.Event()
        self._idle.set()
        self._stopping = False

    async def run(self) -> None:
        wait_s, complaints = _FIRST_RETRY_S, set[str]()
        for host, port in itertools.cycle(self._settings.addresses):
            try:
                await self._session(host, port)
            except aiomqtt.MqttError as error:
                if self.subscribed.is_set():
                    wait_s, complaints = _FIRST_RETRY_S, set()
                if (complaint := f"{host}:{port}: {error}") not in complaints:
                    _log.warning("No connection to the broker at %s. Trying again", complaint)
                    complaints.add(complaint)
            finally:
                self.subscribed.clear()
            if self._stopping:
                return
            await asyncio.sleep(wait_s)
            wait_s = min(2 * wait_s, _LAST_RETRY_S)

    async def drain(self, timeout_s: float) -> None:
        """Stores and acknowledges what has arrived. The broker keeps the rest for the next run."""
        self._stopping = True
        with suppress(TimeoutError):
            await asyncio.wait_for(self._idle.wait(), timeout_s)

    async def _session(self, host: str, port: int) -> None:
        inbox = _Inbox()
        client = aiomqtt.Client(
            host,
            port,
            identifier=self._client_id,
            username=self._settings.username,
            password=self._password,
            clean_session=False,
            keepalive=_KEEPALIVE_S,
            queue_type=cast("type[_Inbox]", lambda maxsize: inbox),
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        async with AsyncExitStack() as stack:
            acknowledge = stack.enter_context(_acknowledged_by_hand(client))
            await stack.enter_async_context(client)
            # Every time: a broker that lost its state has lost the subscription too.
            [granted] = await client.subscribe(TOPIC_PREFIX + "#", qos=1)
            if granted != 1:
                raise aiomqtt.MqttError(f"it answered a subscription at QoS 1 with {granted}")
            _log.info("Subscribed to %s# at %s:%d", TOPIC_PREFIX, host, port)
            self.subscribed.set()
            while True:
                batch = inbox.batch(await anext(client.messages))
                self._idle.clear()
                try:
                    await self._store([Message(m.topic.value, m.payload) for m in batch])
                    for message in batch:
                        acknowledge(message)
                finally:
                    if inbox.empty():
                        self._idle.set()
