"""Judges a flight check, sets it beside the twin, and locates what the twin lacks."""

__all__: list[str] = []
