"""The HTTP API and the console."""

__all__: list[str] = []
