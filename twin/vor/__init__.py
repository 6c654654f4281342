"""The VOR: its signal, its site, and the bearing that a receiver reads."""

__all__: list[str] = []
