"""The SQLite store."""

__all__: list[str] = []
