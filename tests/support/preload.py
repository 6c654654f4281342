"""What the parent of `forks` loads once."""

import gc
from importlib import import_module

from services.cli.main import _COMMANDS

for name in (
    "services.daemon",
    "matplotlib.figure",
    *(f"services.cli.{m}" for m in _COMMANDS.values()),
):
    import_module(name)
gc.freeze()
