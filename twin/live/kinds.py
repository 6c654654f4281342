"""Which twin watches which kind of station."""

from collections.abc import Callable
from typing import Any

from twin.live.base import Twin
from twin.live.mls import MlsTwin
from twin.live.state import TwinState
from twin.live.two_course import RangeTwin
from twin.live.vor import VorTwin
from twin.station.kinds import Station
from twin.station.mls import MlsStation
from twin.station.two_course import RangeStation
from twin.station.vor import VorStation

_TWINS: dict[type[Station], Callable[[Any, TwinState, float], Twin]] = {
    VorStation: VorTwin,
    MlsStation: MlsTwin,
    RangeStation: RangeTwin,
}


def make_twin(station: Station, state: TwinState | None, now_s: float) -> Twin:
    return _TWINS[type(station)](station, state or TwinState(), now_s)
