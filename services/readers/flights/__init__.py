"""Flight logs: a module for each layout, all of which give a `Log`."""

__all__: list[str] = []
