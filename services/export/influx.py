"""Writes line protocol to InfluxDB 1, 2 or 3, or a server that speaks like them."""

import base64
import logging
from typing import Any

from influxdb_client.client.influxdb_client import InfluxDBClient
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from services.config.model import Influx

_log = logging.getLogger(__name__)

_LONGEST_WAIT_S = 300.0
# Only these words blame the points. Other refusals, even with status 400, blame the set-up.
_POINT_COMPLAINTS = ("partial write", "unable to parse", "parsing failed", "field type conflict")


class WriteError(Exception):
    """Nothing is known to have been written; the same lines should be tried again."""

    def __init__(self, cause: str, wait_s: float = 0.0) -> None:
        super().__init__(cause)
        self.wait_s = wait_s


class InfluxWriter:
    def __init__(self, settings: Influx) -> None:
        self.url, self.bucket = settings.url, settings.bucket
        self._timeout_ms = round(1000 * settings.timeout_s)
        self._token = settings.token()
        self._client = InfluxDBClient(
            settings.url, token=self._token or "", org=settings.org or "-", timeout=self._timeout_ms
        )
        self._writes = self._client.write_api(write_options=SYNCHRONOUS)
        self._speaks_v1 = False

    def write(self, lines: list[str]) -> int:
        """How many lines the server refused for good. One such line never holds up the rest."""
        try:
            self._send("\n".join(lines).encode())
        except ApiException as error:
            words = _words(error).replace(self._token or "\0", "…")
            blames_points = error.status in (400, 422) and any(
                complaint in words for complaint in _POINT_COMPLAINTS
            )
            if not blames_points and error.status != 413:
                raise WriteError(f"HTTP {error.status}: {words}", _retry_after_s(error)) from None
            if len(lines) == 1:
                _log.warning("InfluxDB refused a point, which stays in the store: %s", words)
                return 1
            # A point that is written twice only replaces itself.
            half = len(lines) // 2
            return self.write(lines[:half]) + self.write(lines[half:])
        except (HTTPError, OSError) as error:
            raise WriteError(str(error)) from None
        return 0

    def _send(self, body: bytes) -> None:
        try:
            self._send_by_known_api(body)
        except ApiException as error:
            if error.status != 404:
                raise
            if "database" in _words(error) and "not found" in _words(error):
                quoted = self.bucket.replace("\\", "\\\\").replace('"', '\\"')
                self._post_v1("/query", [("q", f'CREATE DATABASE "{quoted}"')], b"")
                _log.info("Asked InfluxDB to create the database %s", self.bucket)
            elif "bucket" in _words(error) or "organization" in _words(error):
                raise
            else:
                self._speaks_v1 = not self._speaks_v1
                _log.info("Trying InfluxDB's %s write API", "1.x" if self._speaks_v1 else "v2")
                if self._speaks_v1:
                    self._send(body)
                    return
            self._send_by_known_api(body)

    def _send_by_known_api(self, body: bytes) -> None:
        if self._speaks_v1:
            self._post_v1("/write", [("db", self.bucket), ("precision", "n")], body)
        else:
            self._writes.write(self.bucket, record=body)

    def _post_v1(self, path: str, query: list[tuple[str, str]], body: bytes) -> None:
        api: Any = self._client.api_client
        headers = {"Content-Type": "text/plain; charset=utf-8"}
        if self._token and ":" in self._token:
            headers["Authorization"] = "Basic " + base64.b64encode(self._token.encode()).decode()
        elif self._token:
            headers["Authorization"] = f"Token {self._token}"
        # Not `call_api`, which would put the client's own token header over this one.
        url = api.configuration.host + path
        api.request(
            "POST",
            url,
            query_params=query,
            headers=headers,
            body=body,
            _request_timeout=self._timeout_ms,
        )


def _retry_after_s(error: ApiException) -> float:
    headers: Any = error.headers
    text = str(headers.get("Retry-After", "")) if headers else ""
    return min(float(text), _LONGEST_WAIT_S) if text.isdecimal() else 0.0


def _words(error: ApiException) -> str:
    body = error.body or error.reason or ""
    return " ".join((body.decode(errors="replace") if isinstance(body, bytes) else body).split())[
        :300
    ]
