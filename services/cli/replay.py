"""The `replay` command."""

from services.errors import UserError


def replay() -> None:
    """Not built yet."""
    raise UserError("this command is not built yet")
