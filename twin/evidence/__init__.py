"""The published figures that the models are held to, each beside ours."""

__all__: list[str] = []
