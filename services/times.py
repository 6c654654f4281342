"""Times as the store keeps them and as people read them."""

from datetime import UTC, datetime


def microseconds(time_s: float) -> int:
    return round(time_s * 1e6)


def rfc3339(time_s: float) -> str:
    return datetime.fromtimestamp(time_s, UTC).isoformat().replace("+00:00", "Z")
