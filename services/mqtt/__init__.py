"""Topics, the embedded broker, the daemon's subscriber and the commands' publisher."""

__all__: list[str] = []
