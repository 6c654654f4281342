"""One module for each type of MLS antenna."""

__all__: list[str] = []
