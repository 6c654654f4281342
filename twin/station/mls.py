"""One scanning-beam function of an MLS."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from twin.station.base import BaseStation, Limits, Monitor, distinct_monitors
from twin.station.ground import MlsGround
from twin.station.mls_array import LinearArray
from twin.station.table import NonNegative, Positive

DEFAULT_DATUM_DISTANCE_M = 3000.0
MAX_ANGLE_DEG = 85.0

# The ground equipment's share of the mean error, in 14 CFR 171.315 and 171.319.
_AZIMUTH_MEAN_FT = 10.0
_ELEVATION_MEAN_DEG = 0.067
_SECTORS_DEG = {"mls-elevation": (0.9, 15.0), "mls-flare": (0.9, 10.0)}

_Angle = Annotated[float, Field(ge=-MAX_ANGLE_DEG, le=MAX_ANGLE_DEG)]
_Limit = Annotated[float, Field(gt=0, lt=180)]


class MlsLimits(Limits):
    shift_deg: _Limit | None = None
    unexplained_deg: _Limit | None = None
    slope_deg: _Limit | None = None
    course_error_deg: _Limit | None = None
    sector_error_deg: _Limit | None = None
    hold_s: NonNegative = 1.0
    sweep_timeout_s: Positive = 10.0
    sweep_stale_after_s: Positive = 3600.0


class MlsMonitor(Monitor):
    azimuth_deg: _Angle = 0.0
    distance_m: Annotated[float, Field(ge=1, le=1e6)]


class MlsStation(BaseStation):
    kind: Literal["mls-azimuth", "mls-back-azimuth", "mls-elevation", "mls-flare"]
    frequency_mhz: Annotated[float, Field(ge=5030, le=5091)]
    boresight_deg: Annotated[float, Field(ge=0, le=360)] | None = None
    height_m: Annotated[float, Field(gt=0, le=1000)] = 2.7
    datum_distance_m: Positive | None = None
    sector_deg: Annotated[list[_Angle], Field(min_length=2, max_length=2)] | None = None
    glide_path_deg: Annotated[float, Field(gt=0, le=30)] = 3.0
    ground: MlsGround = MlsGround(type="none")
    array: LinearArray = LinearArray()
    limits: MlsLimits = MlsLimits()
    monitors: Annotated[list[MlsMonitor], AfterValidator(distinct_monitors)] = Field(
        default_factory=list
    )

    @property
    def scans_azimuth(self) -> bool:
        return self.kind in ("mls-azimuth", "mls-back-azimuth")

    @property
    def scan_deg_per_s(self) -> float:
        return 10_000.0 if self.kind == "mls-flare" else 20_000.0

    @property
    def course_deg(self) -> float:
        """The centreline, or the glide path."""
        return 0.0 if self.scans_azimuth else self.glide_path_deg

    @property
    def judged_sector_deg(self) -> tuple[float, float]:
        low_deg, high_deg = self.sector_deg or _SECTORS_DEG.get(self.kind, (-40.0, 40.0))
        return low_deg, high_deg

    @property
    def mean_error_limit_deg(self) -> float:
        return self.at_datum_deg(_AZIMUTH_MEAN_FT) if self.scans_azimuth else _ELEVATION_MEAN_DEG

    @property
    def shift_limit_deg(self) -> float:
        return self.limits.shift_deg or self.mean_error_limit_deg

    def monitor(self, name: str) -> MlsMonitor:
        return {monitor.id: monitor for monitor in self.monitors}[name]

    def at_datum_deg(self, feet: float) -> float:
        datum_m = self.datum_distance_m or DEFAULT_DATUM_DISTANCE_M
        return math.degrees(math.atan(feet * 0.3048 / datum_m))

    def surveyed_deg(self, monitor: MlsMonitor) -> float:
        """The monitor's conical angle from broadside, which is what a linear array encodes."""
        elevation_rad = math.atan2(monitor.height_m - self.height_m, monitor.distance_m)
        if not self.scans_azimuth:
            return math.degrees(elevation_rad)
        sine = math.sin(math.radians(monitor.azimuth_deg)) * math.cos(elevation_rad)
        return math.degrees(math.asin(sine))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        low_deg, high_deg = self.judged_sector_deg
        if low_deg >= high_deg:
            raise ValueError("sector_deg must give its lower edge first")
        # The model takes one sample a tick, and a digital filter needs two for each cycle.
        longest_deg = self.scan_deg_per_s / (2000 * self.array.smoother_khz)
        if self.array.step_deg >= longest_deg:
            raise ValueError(
                f"for this smoother_khz, array.tick_deg must be under {longest_deg:.3g}"
            )
        half_m = (self.array.elements - 1) / 2 * self.array.spacing_wavelengths * self.wavelength_m
        if not self.scans_azimuth and self.ground.type != "none" and self.height_m < half_m:
            raise ValueError(
                f"the array reaches below ground; height_m must be {half_m:.2f} or more"
            )
        return self
