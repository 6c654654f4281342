"""One twin for each kind of station: readings in, residuals and alerts out."""

__all__: list[str] = []
