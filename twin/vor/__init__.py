"""The VOR signal and its demodulation."""

__all__: list[str] = []
