"""A station's surroundings: the ground, a VOR's antenna and the obstacles near it."""

from typing import Annotated, Literal

from pydantic import Field

from twin.station.table import NonNegative, Positive, Table

Point = Annotated[list[float], Field(min_length=3, max_length=3)]


class Ground(Table):
    type: Literal["perfect", "none", "soil"]


class Ring(Table):
    radius_m: Positive
    height_m: Positive
    wire_radius_m: Positive


class _Antenna(Table):
    height_m: Positive = 4.877


class PointAntenna(_Antenna):
    type: Literal["point"]


class CounterpoiseAntenna(_Antenna):
    type: Literal["counterpoise"] = "counterpoise"
    disc_radius_m: Positive = 7.917
    loop_height_m: Positive = 1.215
    loop_offset_m: Positive = 0.406
    rings: list[Ring] = Field(default_factory=list)


class StackedAntenna(_Antenna):
    type: Literal["stacked"]
    currents: list[float]
    phases_deg: list[float]
    spacings_m: list[Positive]


class Wire(Table):
    type: Literal["wire"]
    start_m: Point
    end_m: Point
    radius_m: Positive


class Cylinder(Table):
    type: Literal["cylinder"]
    east_m: float
    north_m: float
    radius_m: Positive
    bottom_m: NonNegative = 0.0
    top_m: Positive


Antenna = Annotated[
    PointAntenna | CounterpoiseAntenna | StackedAntenna, Field(discriminator="type")
]
Obstacle = Annotated[Wire | Cylinder, Field(discriminator="type")]
