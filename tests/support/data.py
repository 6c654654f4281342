"""Other people's recordings, which are read in place and never copied into the project."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def recording(name):
    return outside_file("vor-recordings", name)


def outside_file(collection, name):
    folder = Path(os.environ.get("NAVTWIN_TEST_DATA") or ROOT.parent / "shared" / "data")
    path = folder.absolute() / collection / name
    if not path.is_file():
        pytest.skip(f"{path} is absent; NAVTWIN_TEST_DATA names the folder above {collection}")
    return path
