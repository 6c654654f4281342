"""Finds the files of configs/, in a wheel or in a checkout."""

from pathlib import Path

_PACKAGED = Path(__file__).parent / "shipped"
_CHECKOUT = Path(__file__).parents[2] / "configs"


def example(name: str) -> Path:
    return (_PACKAGED if (_PACKAGED / name).is_file() else _CHECKOUT) / name
