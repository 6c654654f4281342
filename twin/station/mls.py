"""One scanning-beam function of an MLS."""

import math
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from twin.station.base import BaseStation, Limits, Monitor, distinct_monitors
from twin.station.site import Ground
from twin.station.table import NonNegative, Positive, Table

DEFAULT_DATUM_DISTANCE_M = 3000.0

# The integral monitor's alarm limits advised in the notes to 14 CFR 171.315 and 171.319.
_AZIMUTH_ALARM_M = 10 * 0.3048
_ELEVATION_ALARM_DEG = 0.067


class LinearArray(Table):
    type: Literal["linear"] = "linear"
    elements: Annotated[int, Field(ge=2, le=256)] = 96
    spacing_wavelengths: Positive = 0.6
    bits: Annotated[int, Field(ge=2, le=6)] = 4
    taper: Literal["taylor", "uniform"] = "taylor"
    sidelobe_db: Annotated[float, Field(gt=13.26, le=80)] = 25.0
    nbar: Annotated[int, Field(ge=2, le=20)] = 4
    steering: Literal["conventional", "bendix", "random", "hazeltine", "optimum"] = "conventional"
    tick_deg: Positive | None = None
    switching_order: list[int] | None = None

    @property
    def shifters(self) -> int:
        return self.elements


class MlsLimits(Limits):
    shift_deg: Annotated[float, Field(gt=0, lt=180)] | None = None
    hold_s: NonNegative = 1.0
    sweep_timeout_s: Positive = 10.0
    sweep_stale_after_s: Positive = 3600.0


class MlsMonitor(Monitor):
    azimuth_deg: Annotated[float, Field(gt=-90, lt=90)] = 0.0
    distance_m: Positive


class MlsStation(BaseStation):
    kind: Literal["mls-azimuth", "mls-back-azimuth", "mls-elevation", "mls-flare"]
    frequency_mhz: Annotated[float, Field(ge=5030, le=5091)]
    boresight_deg: Annotated[float, Field(ge=0, le=360)] | None = None
    height_m: Positive = 2.7
    datum_distance_m: Positive | None = None
    sector_deg: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    glide_path_deg: Positive | None = None
    ground: Ground = Ground(type="none")
    array: LinearArray = LinearArray()
    limits: MlsLimits = MlsLimits()
    monitors: Annotated[list[MlsMonitor], AfterValidator(distinct_monitors)] = Field(
        default_factory=list
    )

    @property
    def scans_azimuth(self) -> bool:
        return self.kind in ("mls-azimuth", "mls-back-azimuth")

    @property
    def shift_limit_deg(self) -> float:
        if self.limits.shift_deg is not None:
            return self.limits.shift_deg
        if not self.scans_azimuth:
            return _ELEVATION_ALARM_DEG
        datum_m = self.datum_distance_m or DEFAULT_DATUM_DISTANCE_M
        return math.degrees(math.atan(_AZIMUTH_ALARM_M / datum_m))

    def surveyed_deg(self, monitor: MlsMonitor) -> float:
        """The monitor's conical angle from broadside, which is what a linear array encodes."""
        elevation_rad = math.atan2(monitor.height_m - self.height_m, monitor.distance_m)
        if not self.scans_azimuth:
            return math.degrees(elevation_rad)
        sine = math.sin(math.radians(monitor.azimuth_deg)) * math.cos(elevation_rad)
        return math.degrees(math.asin(sine))
