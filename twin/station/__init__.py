"""Descriptions of stations, their monitors and their limits."""

__all__: list[str] = []
