"""The `design` command."""

from services.errors import UserError


def design() -> None:
    """Not built yet."""
    raise UserError("this command is not built yet")
