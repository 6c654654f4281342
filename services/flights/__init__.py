"""Replays a flight log, and tells the result."""

__all__: list[str] = []
