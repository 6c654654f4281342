"""Which model serves which type of array."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from pydantic import TypeAdapter

from twin.mls.antennas.base import Antenna
from twin.mls.antennas.compact import Compact
from twin.mls.antennas.lens import Lens
from twin.mls.antennas.line import Line, Thinned, Variphase
from twin.mls.antennas.ring import Ring
from twin.station.mls_array import AnyMlsArray, MlsArray

_MODELS: dict[str, Callable[[Any], Antenna]] = {
    "linear": Line,
    "thinned": Thinned,
    "variphase": Variphase,
    "compact": Compact,
    "circular": Ring,
    "lens": Lens,
}
_ARRAY: TypeAdapter[MlsArray] = TypeAdapter(AnyMlsArray)


def design_key(array: MlsArray) -> str:
    """The same for arrays that differ only in their labels."""
    return array.model_dump_json(exclude={"labels"}, exclude_unset=True)


def from_key(key: str) -> MlsArray:
    return _ARRAY.validate_json(key)


def antenna_of(array: MlsArray) -> Antenna:
    return _antenna(design_key(array))


@lru_cache(maxsize=32)
def _antenna(key: str) -> Antenna:
    array = from_key(key)
    return _MODELS[array.type](array)
