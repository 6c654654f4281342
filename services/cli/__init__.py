"""The navtwin command, a module for each subcommand."""

__all__: list[str] = []
