"""The VOR that the cases share: the NAFEC station's frequency and height."""

from collections.abc import Sequence
from typing import Any

from twin.station.vor import VorStation

Keys = dict[str, Any]

FOOT_M = 0.3048
POINT: Keys = {"type": "point", "height_m": 16 * FOOT_M}


def vor(obstacles: Sequence[Keys] = (), antenna: Keys = POINT, **keys: Any) -> VorStation:
    usual = {"id": "V", "kind": "vor", "frequency_mhz": 109.0}
    return VorStation.model_validate(usual | {"antenna": antenna, "obstacles": [*obstacles]} | keys)
