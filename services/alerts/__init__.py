"""From alerts to messages that reach the crew."""

__all__: list[str] = []
