"""What a station does, as pure computation: no files, sockets, clock or asyncio."""

__all__: list[str] = []
