"""VOR antennas: their patterns, and their fields on a site."""

__all__: list[str] = []
