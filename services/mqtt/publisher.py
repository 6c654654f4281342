"""Publishes at QoS 1 from ordinary, blocking code: `listen`, `simulate` and the demo."""

import json
import logging
import threading
from types import TracebackType
from typing import Any, Self

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from services.config.model import Mqtt
from services.config.tls import broker_context
from services.errors import UserError

_log = logging.getLogger(__name__)

_CONNECT_TIMEOUT_S = 10.0
_PATIENCE_S = 30.0
_WINDOW = 100
# MQTT numbers messages in 16 bits. At a reading a second, this is an outage of 16 hours.
_LIVE_BUFFER = 60_000


class Publisher:
    """Leaving the context waits until the broker has acknowledged everything.

    A `live` source cannot be made to wait, so it is buffered while the broker is away.
    """

    def __init__(self, settings: Mqtt, *, live: bool = False) -> None:
        self._settings = settings
        self._live = live
        self._progress = threading.Condition()
        self._answer: str | None = None
        self._sent = self._acknowledged = self._dropped = 0
        self._client = paho.Client(CallbackAPIVersion.VERSION2)
        self._client.on_connect = self._on_connect
        self._client.on_disconnect = self._on_disconnect
        self._client.on_publish = self._on_publish
        self._client.reconnect_delay_set(1, 5)
        self._client.max_inflight_messages_set(20)
        if (context := broker_context(settings)) is not None:
            self._client.tls_set_context(context)
        if settings.username:
            self._client.username_pw_set(settings.username, settings.password())

    def __enter__(self) -> Self:
        problems = []
        for host, port in self._settings.addresses:
            if (problem := self._connect(host, port)) is None:
                return self
            problems.append(f"{host}:{port} ({problem})")
        hint = "start navtwin run first" if self._settings.runs_embedded else "check [mqtt]"
        raise UserError(f"no connection to the broker at {' or '.join(problems)}; {hint}")

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        try:
            if error is None:
                self._wait_for_fewer_than(1)
        finally:
            self._client.on_disconnect = None
            self._client.disconnect()
            self._client.loop_stop()
        if error is None and self._dropped:
            raise UserError(f"{self._dropped} readings were dropped while the broker was away")

    def publish(self, topic: str, payload: dict[str, Any]) -> None:
        if not self._live:
            self._wait_for_fewer_than(_WINDOW)
        elif self._sent - self._acknowledged >= _LIVE_BUFFER:
            if not self._dropped:
                _log.error("The buffer is full: readings are dropped until the broker is back")
            self._dropped += 1
            return
        self._sent += 1
        self._client.publish(topic, json.dumps(payload, separators=(",", ":")), qos=1)

    def _connect(self, host: str, port: int) -> str | None:
        self._answer = None
        try:
            self._client.connect(host, port, keepalive=30)
        except OSError as error:
            return error.strerror or str(error)
        self._client.loop_start()
        with self._progress:
            self._progress.wait_for(lambda: self._answer is not None, _CONNECT_TIMEOUT_S)
        if self._answer == "":
            return None
        self._client.disconnect()
        self._client.loop_stop()
        return self._answer or "it does not answer as a broker"

    def _wait_for_fewer_than(self, count: int) -> None:
        with self._progress:
            while (waiting := self._sent - self._acknowledged) >= count:
                if not self._progress.wait(_PATIENCE_S):
                    raise UserError(
                        f"the broker stopped answering, with {waiting} of {self._sent} messages "
                        "unconfirmed; send them again, as repeats are stored once"
                    )

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, reason: Any, _more: Any) -> None:
        with self._progress:
            self._answer = str(reason) if reason.is_failure else ""
            self._progress.notify_all()

    def _on_disconnect(self, *_: Any) -> None:
        if self._answer == "":
            _log.warning("Lost the broker. Keeping the readings and trying again")

    def _on_publish(self, *_: Any) -> None:
        with self._progress:
            self._acknowledged += 1
            self._progress.notify_all()
