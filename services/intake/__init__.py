"""From a message to a committed transaction."""

__all__: list[str] = []
