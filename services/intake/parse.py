"""From one MQTT message to readings, or to the reasons for refusing them."""

import codecs
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple, get_args

from pydantic import ValidationError
from pydantic_core import from_json

from services.intake.guard import note_failure
from services.mqtt.messages import MAX_PAYLOAD_BYTES, TOPIC_PREFIX, Message
from twin.live.base import CLOCK_TOLERANCE_S, Twin
from twin.live.readings import READING_TYPES, Reading
from twin.station.base import EQUIPMENT

_MAX_BAD_ITEMS = 1000
_LATEST_S = 1e11

Reason = Literal[
    "too_large", "bad_topic", "unknown_station", "unknown_monitor", "malformed", "not_finite",
    "future",
]  # fmt: skip
REASONS: tuple[Reason, ...] = get_args(Reason)


class Accepted(NamedTuple):
    twin: Twin
    monitor: str
    reading: Reading


class RejectedError(Exception):
    def __init__(self, reason: Reason, detail: str) -> None:
        self.reason: Reason = reason
        self.detail = detail


def parse(
    message: Message, twins: Mapping[str, Twin], now_s: float
) -> Iterator[Accepted | RejectedError]:
    """One result for each item of a list, so that a bad item does not cost the good ones."""
    try:
        twin, monitor, kind = route(message.topic, twins)
        items = _items(message.payload)
    except RejectedError as rejection:
        yield rejection
        return
    bad = 0
    for number, item in enumerate(items):
        if bad == _MAX_BAD_ITEMS:
            rest = f"the other {len(items) - number} are not read"
            yield RejectedError("malformed", f"after {bad} bad items, {rest}")
            return
        try:
            yield Accepted(twin, monitor, _timely(checked_reading(item, kind, twin), now_s))
        except RejectedError as rejection:
            bad += 1
            yield rejection


def route(topic: str, twins: Mapping[str, Twin]) -> tuple[Twin, str, str]:
    levels = topic.removeprefix(TOPIC_PREFIX).split("/")
    if len(levels) != 3 or not topic.startswith(TOPIC_PREFIX):
        raise RejectedError("bad_topic", f"a topic is {TOPIC_PREFIX}<station>/<monitor>/<what>")
    station, monitor, kind = levels
    twin = twins.get(station)
    if twin is None:
        raise RejectedError("unknown_station", f"no station {station!r} is configured")
    if monitor != EQUIPMENT and monitor not in twin.monitors:
        raise RejectedError("unknown_monitor", f"{station} has no monitor {monitor!r} configured")
    kinds = twin.equipment_kinds if monitor == EQUIPMENT else twin.monitor_kinds
    if kind not in kinds:
        raise RejectedError(
            "bad_topic", f"{station}/{monitor} can send {' or '.join(kinds)}, not {kind!r}"
        )
    return twin, monitor, kind


def _items(payload: bytes) -> list[Any]:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise RejectedError("too_large", "the payload is over the limit of 1 MiB")
    try:
        value = from_json(payload.removeprefix(codecs.BOM_UTF8), allow_inf_nan=True)
    except ValueError as error:
        raise RejectedError("malformed", f"not JSON in UTF-8: {error}") from None
    return value if isinstance(value, list) else [value]


def checked_reading(item: Any, kind: str, twin: Twin) -> Reading:
    if not isinstance(item, dict):
        raise RejectedError("malformed", "a payload is one JSON object, or a list of them")
    try:
        reading = READING_TYPES[kind].model_validate(item)
    except ValidationError as error:
        problem = error.errors(include_url=False, include_input=False)[0]
        where = f"{problem['loc'][0]}: " if problem["loc"] else ""
        reason: Reason = "not_finite" if problem["type"] == "finite_number" else "malformed"
        raise RejectedError(reason, where + problem["msg"].removeprefix("Value error, ")) from None
    try:
        twin.check(reading)
    except ValueError as error:
        raise RejectedError("malformed", str(error)) from None
    except Exception:
        note_failure(twin, "checking a reading")
    if reading.time_s > _LATEST_S:
        raise RejectedError("future", "times are in seconds, not milliseconds")
    return reading


def _timely(reading: Reading, now_s: float) -> Reading:
    ahead_s = reading.time_s - now_s
    if ahead_s > CLOCK_TOLERANCE_S:
        raise RejectedError("future", f"its time is {ahead_s:.6g} s ahead: check the clocks")
    return reading
