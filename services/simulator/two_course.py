"""The simulated monitors of a two-course range."""

from collections.abc import Sequence

import numpy as np

from services.simulator.scenario import Event, ImbalanceEvent, Scenario, Shift
from twin.angles import wrap_180_deg
from twin.station.two_course import Imbalance, RangeMonitor, RangeStation
from twin.two_course import indicated_deg


class SimulatedRange:
    """Where imbalances overlap, a key of a later event replaces that of an earlier one."""

    kind = "angle"

    def __init__(self, station: RangeStation, scenario: Scenario, rng: np.random.Generator) -> None:
        self._station, self._scenario, self._rng = station, scenario, rng
        self._angles_deg: dict[tuple[str, Imbalance], float] = {}

    def reading(
        self, monitor: RangeMonitor, events: Sequence[Event], elapsed_s: float
    ) -> dict[str, float | bool]:
        if any(event.type in ("signal_invalid", "off_air") for event in events):
            return {"valid": False}
        keys: dict[str, float] = {}
        for event in sorted(events, key=lambda event: event.at_s):
            if isinstance(event, ImbalanceEvent):
                keys |= event.model_dump(include=set(Imbalance.model_fields), exclude_unset=True)
        imbalance = Imbalance(**keys)
        if (monitor.id, imbalance) not in self._angles_deg:
            shown_deg = indicated_deg(
                self._station.antenna, np.array(monitor.azimuth_deg), imbalance
            )
            self._angles_deg[monitor.id, imbalance] = float(shown_deg)
        angle_deg = self._angles_deg[monitor.id, imbalance] - monitor.offset_deg
        angle_deg += sum(event.shift_deg(elapsed_s) for event in events if isinstance(event, Shift))
        angle_deg += self._rng.normal(0, self._scenario.angle_noise_deg)
        return {"angle_deg": round(wrap_180_deg(angle_deg), 5)}
