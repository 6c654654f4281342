"""A conventional or Doppler VOR."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, field_validator

from twin.angles import wrap_360_deg
from twin.station.antennas import Antenna, CounterpoiseAntenna
from twin.station.base import BaseStation, Limits, Monitor, distinct_monitors
from twin.station.ground import VorGround
from twin.station.obstacles import Obstacle
from twin.station.table import NonNegative, Positive


class VorLimits(Limits):
    shift_deg: Annotated[float, Field(gt=0, lt=180)] = 1.0
    modulation_drop_percent: Annotated[float, Field(gt=0, lt=100)] = 15.0
    ident_timeout_s: Positive = 30.0
    site_error_deg: Annotated[float, Field(gt=0, lt=180)] = 3.0
    daily_swing_deg: NonNegative = 0.2
    drift_horizon_s: Positive = 14 * 86_400.0


class VorMonitor(Monitor):
    azimuth_deg: Annotated[float, Field(ge=-180, le=360)]
    distance_m: Annotated[Positive, Field(le=1e6)] | None = None


class VorStation(BaseStation):
    kind: Literal["vor", "dvor"]
    frequency_mhz: Annotated[float, Field(ge=108, le=118)]
    ground: VorGround = VorGround(type="perfect")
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
