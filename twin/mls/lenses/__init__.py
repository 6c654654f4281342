"""Bootlace lenses: their shapes, and the path errors that they leave."""

__all__: list[str] = []
