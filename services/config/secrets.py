"""Secrets, which come from a file or the environment and are never put into a message."""

import os
from pathlib import Path

from services.config.files import read_secret
from services.errors import UserError


def secret(file: Path | None, variable: str | None) -> str | None:
    if variable is None:
        return read_secret(file) if file else None
    if not (value := os.environ.get(variable, "").strip()):
        raise UserError(f"the environment variable {variable} is not set, or is empty")
    return value


def one_source(**sources: object) -> bool:
    """Whether a secret is given. Raises ValueError if it is given twice."""
    given = [key for key, source in sources.items() if source is not None]
    if len(given) > 1:
        raise ValueError(f"give only one of {' and '.join(given)}")
    return bool(given)
