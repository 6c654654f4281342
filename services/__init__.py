"""Everything that touches the world: files, sockets and the clock."""

__all__: list[str] = []
