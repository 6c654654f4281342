"""Outputs that follow the store: InfluxDB, Prometheus and tables."""

__all__: list[str] = []
