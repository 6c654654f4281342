"""The configuration file's tables."""

import ipaddress
from pathlib import Path
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from services.config.files import read_secret
from services.config.flight_logs import FlightLog
from services.errors import UserError
from twin.station.kinds import Station
from twin.station.table import Table, refuse_repeats

LOOPBACK = "127.0.0.1"


def _beside_the_file(text: object, info: ValidationInfo) -> Path:
    if not isinstance(text, str) or not text or "\0" in text:
        raise ValueError("give a path in quotes")
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / (Path.home() / text[2:] if text.startswith("~/") else text)


def _host(text: str) -> str:
    if not text or any(mark in text for mark in "/@ \t") or text.count(":") == 1:
        raise ValueError("give a host name or address alone, with no scheme or port")
    try:
        text.encode("idna")
    except UnicodeError:
        raise ValueError("this is no host name") from None
    return text


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 65536):
        raise ValueError('write each broker as "host:port"')
    return _host(host.strip("[]")), int(port)


def _checked_address(text: str) -> str:
    _address(text)
    return text


def _server_url(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError('give the whole address, such as "http://127.0.0.1:8086"')
    if parts.username is not None or parts.query:
        raise ValueError("give the address alone, and put the credentials in token_file")
    return text.rstrip("/")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


FilePath = Annotated[Path, BeforeValidator(_beside_the_file)]
Host = Annotated[str, AfterValidator(_host)]
Port = Annotated[int, Field(ge=1, le=65535)]
Text = Annotated[str, Field(min_length=1)]


class Mqtt(Table):
    embedded: bool | None = None
    host: Host | None = None
    port: Port = 1883
    brokers: list[Annotated[str, AfterValidator(_checked_address)]] = Field(default_factory=list)
    client_id: Text | None = None
    username: Text | None = None
    password_file: FilePath | None = None

    @property
    def runs_embedded(self) -> bool:
        return not (self.host or self.brokers) if self.embedded is None else self.embedded

    @property
    def addresses(self) -> list[tuple[str, int]]:
        return [_address(text) for text in self.brokers] or [(self.host or LOOPBACK, self.port)]

    def password(self) -> str | None:
        return read_secret(self.password_file) if self.password_file else None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.brokers and (self.embedded or self.host or "port" in self.model_fields_set):
            raise ValueError("brokers replaces host, port and embedded; remove one or the other")
        if self.password_file and not self.username:
            raise ValueError("password_file needs a username")
        if self.runs_embedded and self.username:
            raise ValueError("the embedded broker checks no login; remove username, or give a host")
        if self.runs_embedded and not is_loopback(self.host or LOOPBACK):
            raise ValueError(
                "the embedded broker has no passwords, so it listens on loopback only; "
                "set embedded = false and run Mosquitto for gateways on other machines"
            )
        return self


def _loopback_only(host: str) -> str:
    if not is_loopback(host):
        raise ValueError(
            "the console has no login, so it listens on loopback only; "
            "reach it through an SSH tunnel, or a reverse proxy that checks who is asking"
        )
    return host


class Http(Table):
    host: Annotated[str, AfterValidator(_loopback_only)] = LOOPBACK
    port: Port = 8750

    @property
    def url(self) -> str:
        return f"http://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"


class Influx(Table):
    url: Annotated[str, AfterValidator(_server_url)]
    bucket: Text = "navtwin"
    org: Text | None = None
    token_file: FilePath | None = None

    def token(self) -> str | None:
        token = read_secret(self.token_file) if self.token_file else None
        if token and not (token.isascii() and token.isprintable()):
            raise UserError(f"{self.token_file}: a token has only printable ASCII characters")
        return token


class Notify(Table):
    url: Text


def _distinct(stations: list[Station]) -> list[Station]:
    if not stations:
        raise ValueError("add a [[stations]] table: there is nothing to watch")
    refuse_repeats([station.id for station in stations], "stations")
    return stations


class Config(Table):
    data_dir: FilePath = Field(default="data", validate_default=True)
    mqtt: Mqtt = Mqtt()
    http: Http = Http()
    influx: Influx | None = None
    notify: list[Notify] = Field(default_factory=list)
    flight_logs: list[FlightLog] = Field(default_factory=list)
    stations: Annotated[list[Station], AfterValidator(_distinct)] = Field(
        default_factory=list, validate_default=True
    )

    def station(self, name: str) -> Station:
        for station in self.stations:
            if station.id == name:
                return station
        raise UserError(no_such("station", name, [station.id for station in self.stations]))


def no_such(what: str, name: str, known: list[str]) -> str:
    listed = ", ".join(known[:12]) + (", …" if len(known) > 12 else "")
    return f"no {what} {name!r} is configured; " + (f"choose from {listed}" if known else "add one")
