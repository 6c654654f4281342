"""The healthy reading of one monitor, as taken at commissioning."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import median

from twin.angles import median_direction_deg, wrap_180_deg
from twin.live.readings import Guidance

WINDOW_S = 60.0
MIN_READINGS = 3
LEVELS = ("am30_percent", "subcarrier_percent", "fm_index", "subcarrier_ratio")

_LEVEL_STEP = 0.1


class CommissioningError(ValueError):
    """The data cannot serve as a baseline; the message says why."""


@dataclass(frozen=True)
class Reference:
    """`raw_deg` is without the monitor's offset, so that correcting the offset shifts nothing.

    `faults_deg` is the part of it that faults known at the time were predicted to cause.
    """

    raw_deg: float
    levels: dict[str, float] = field(default_factory=dict)
    faults_deg: float = 0.0


def steady_reference(readings: Sequence[Guidance], step_deg: float) -> tuple[Reference, int]:
    """Medians since the last step in the readings, and how many readings gave the angle.

    A technician adjusts a station and commissions it at once: what came before must not count.
    """
    if readings and not readings[-1].valid:
        raise CommissioningError("its newest reading is not valid")
    angles_deg = [reading.raw_deg for reading in readings if reading.raw_deg is not None]
    if len(angles_deg) < MIN_READINGS:
        raise CommissioningError(
            f"it has {len(angles_deg)} valid readings, and a baseline needs {MIN_READINGS}"
        )
    now_deg = median_direction_deg(angles_deg[-MIN_READINGS:])
    offsets_deg = [wrap_180_deg(angle_deg - now_deg) for angle_deg in angles_deg]
    steady_deg = _since_step(offsets_deg, lambda offset_deg: abs(offset_deg) <= step_deg)
    if len(steady_deg) < MIN_READINGS:
        raise CommissioningError(f"its newest readings scatter by more than {step_deg:.3g}°")
    levels = {}
    for name in LEVELS:
        values = [getattr(reading, name, None) for reading in readings if reading.valid]
        if known := [value for value in values if value]:
            levels[name] = _steady_level(known)
    return Reference(now_deg + median(steady_deg), levels), len(steady_deg)


def _steady_level(values: list[float]) -> float:
    now = median(values[-MIN_READINGS:])
    return median(_since_step(values, lambda value: abs(value / now - 1) <= _LEVEL_STEP) or [now])


def _since_step(values: list[float], near: Callable[[float], bool]) -> list[float]:
    """The newest values, back to a run of strays. A lone stray is noise, and is left out."""
    kept, strays = [], 0
    for value in reversed(values):
        strays = 0 if near(value) else strays + 1
        if strays == MIN_READINGS:
            break
        if not strays:
            kept.append(value)
    return kept
