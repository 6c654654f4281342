"""The `import-stations` command."""

from services.errors import UserError


def import_stations() -> None:
    """Not built yet."""
    raise UserError("this command is not built yet")
