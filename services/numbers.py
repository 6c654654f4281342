"""Numbers as JSON can hold them."""

import math


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
