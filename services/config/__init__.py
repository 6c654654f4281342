"""The configuration file."""

__all__: list[str] = []
