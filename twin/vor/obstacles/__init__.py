"""What stands near a VOR, and the echoes that it sends."""

__all__: list[str] = []
