"""Simulated stations."""

__all__: list[str] = []
