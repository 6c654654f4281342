"""The `validate` command."""

from services.errors import UserError


def validate() -> None:
    """Not built yet."""
    raise UserError("this command is not built yet")
