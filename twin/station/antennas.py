"""A VOR's antenna."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from twin.station.table import Positive, Table

_Size = Annotated[float, Field(ge=0.01, le=50)]
_Decibels = Annotated[float, Field(ge=-300, le=300)]
_LOWEST_DISC_M = 0.05
_TABLE_SPAN_DEG = (80.0, 100.0)


class _Antenna(Table):
    height_m: Annotated[float, Field(ge=0.1, le=1000)] = 4.877


class PointAntenna(_Antenna):
    type: Literal["point"]


class Ring(Table):
    """A parasitic loop; its height is above the disc."""

    radius_m: _Size
    height_m: _Size
    wire_radius_m: Annotated[Positive, Field(le=0.3)]


class CounterpoiseAntenna(_Antenna):
    type: Literal["counterpoise"] = "counterpoise"
    disc_radius_m: Annotated[float, Field(ge=1, le=50)] = 7.917
    loop_height_m: _Size = 1.215
    loop_offset_m: Annotated[float, Field(ge=0.01, le=1)] = 0.406
    rings: list[Ring] = Field(default_factory=list)

    @property
    def disc_height_m(self) -> float:
        return self.height_m - self.loop_height_m

    @model_validator(mode="after")
    def _above_ground(self) -> Self:
        if self.disc_height_m < _LOWEST_DISC_M:
            raise ValueError(
                "the disc is below ground: height_m is that of the loops, "
                "so it must exceed loop_height_m"
            )
        return self


class StackedAntenna(_Antenna):
    """A centre bay, and pairs of bays above and below it. The defaults are Sengupta's No. 1."""

    type: Literal["stacked"]
    currents: list[Annotated[float, Field(ge=-100, le=100)]] = Field(
        default_factory=lambda: [0.62, 0.19]
    )
    phases_deg: list[float] = Field(default_factory=lambda: [96.3, 108.9])
    spacings_m: list[_Size] = Field(default_factory=lambda: [1.375, 4.125])

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not len(self.currents) == len(self.phases_deg) == len(self.spacings_m):
            raise ValueError(
                "currents, phases_deg and spacings_m need an entry each for every pair"
            )
        if max(self.spacings_m, default=0) >= self.height_m:
            raise ValueError("the lowest bay is below ground: height_m must exceed spacings_m")
        return self


class TableAntenna(_Antenna):
    """A measured free-space pattern. Phases are referred to `height_m`; positive is a lead."""

    type: Literal["table"]
    theta_deg: list[Annotated[float, Field(ge=0, le=180)]]
    carrier_db: list[_Decibels]
    carrier_phase_deg: list[float] | None = None
    sideband_db: list[_Decibels] | None = None
    sideband_phase_deg: list[float] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("carrier_db", "carrier_phase_deg", "sideband_db", "sideband_phase_deg"):
            if (column := getattr(self, key)) is not None and len(column) != len(self.theta_deg):
                raise ValueError(f"{key} needs an entry for each of theta_deg")
        if any(first >= second for first, second in pairwise(self.theta_deg)):
            raise ValueError("theta_deg must rise, with no angle given twice")
        low_deg, high_deg = _TABLE_SPAN_DEG
        if not self.theta_deg or self.theta_deg[0] > low_deg or self.theta_deg[-1] < high_deg:
            raise ValueError(
                "theta_deg runs from the zenith, and must span "
                f"{low_deg:g} to {high_deg:g} at least"
            )
        return self


Antenna = Annotated[
    PointAntenna | CounterpoiseAntenna | StackedAntenna | TableAntenna, Field(discriminator="type")
]
