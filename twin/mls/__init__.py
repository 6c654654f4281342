"""The MLS antenna array."""

__all__: list[str] = []
