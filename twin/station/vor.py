"""A conventional or Doppler VOR."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, field_validator

from twin.angles import wrap_360_deg
from twin.station.base import BaseStation, Limits, Monitor, distinct_monitors
from twin.station.site import Antenna, CounterpoiseAntenna, Ground, Obstacle
from twin.station.table import Positive


class VorLimits(Limits):
    shift_deg: Annotated[float, Field(gt=0, lt=180)] = 1.0
    modulation_drop_percent: Annotated[float, Field(gt=0, lt=100)] = 15.0
    ident_timeout_s: Positive = 30.0


class VorMonitor(Monitor):
    azimuth_deg: Annotated[float, Field(ge=-180, le=360)]
    distance_m: Positive | None = None


class VorStation(BaseStation):
    kind: Literal["vor", "dvor"]
    frequency_mhz: Annotated[float, Field(ge=108, le=118)]
    ground: Ground = Ground(type="perfect")
    antenna: Antenna = CounterpoiseAntenna()
    obstacles: list[Obstacle] = Field(default_factory=list)
    limits: VorLimits = VorLimits()
    monitors: Annotated[list[VorMonitor], AfterValidator(distinct_monitors)] = Field(
        default_factory=list
    )

    @field_validator("antenna", mode="before")
    @classmethod
    def _default_type(cls, antenna: Any) -> Any:
        return {"type": "counterpoise", **antenna} if isinstance(antenna, dict) else antenna

    def surveyed_deg(self, monitor: VorMonitor) -> float:
        """The radial on which the monitor stands."""
        return wrap_360_deg(monitor.azimuth_deg - self.declination_deg)
