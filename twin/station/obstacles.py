"""What stands near a VOR. Places are east, north and up from the antenna's foot."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from twin.station.table import Positive, Table

_SHORTEST_M = 0.02

_Metres = Annotated[float, Field(ge=-50_000, le=50_000)]
_Place = Annotated[list[_Metres], Field(min_length=3, max_length=3)]
_Footing = Annotated[list[_Metres], Field(min_length=2, max_length=2)]


class _Obstacle(Table):
    name: Annotated[str, Field(max_length=100)] | None = None


class Wire(_Obstacle):
    type: Literal["wire"]
    start_m: _Place
    end_m: _Place
    radius_m: Annotated[float, Field(ge=1e-5)]
    method: Literal["moments", "closed_form"] = "moments"

    @property
    def length_m(self) -> float:
        return math.dist(self.start_m, self.end_m)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        low_m, high_m = sorted((self.start_m[2], self.end_m[2]))
        if self.length_m < _SHORTEST_M:
            raise ValueError("the wire has zero length: start_m and end_m are the same place")
        if low_m < 0:
            raise ValueError(f"the wire reaches {-low_m:g} m below ground; heights count from it")
        if high_m <= 2 * self.radius_m and self.radius_m < 0.5:
            raise ValueError("the wire lies on the ground; raise it, or leave it out")
        return self


class _Upright(_Obstacle):
    bottom_m: _Metres = 0.0
    top_m: Annotated[float, Field(le=1000)]

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.bottom_m < 0:
            raise ValueError(
                f"bottom_m is {-self.bottom_m:g} m below ground; heights count from it"
            )
        if self.top_m - self.bottom_m < _SHORTEST_M:
            raise ValueError("it has zero height: top_m must be above bottom_m")
        return self


class Cylinder(_Upright):
    type: Literal["cylinder"]
    east_m: _Metres
    north_m: _Metres
    radius_m: Annotated[float, Field(ge=0.001, le=200)]
    method: Literal["auto", "moments", "closed_form"] = "auto"


class Wall(_Upright):
    type: Literal["wall"]
    start_m: _Footing
    end_m: _Footing

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if math.dist(self.start_m, self.end_m) < _SHORTEST_M:
            raise ValueError("the wall has zero length: start_m and end_m are the same place")
        return self


class Point(_Obstacle):
    """Scatters alike in all directions. `phase_deg` is the echo's lead."""

    type: Literal["point"]
    east_m: _Metres
    north_m: _Metres
    height_m: _Metres
    rcs_m2: Annotated[Positive, Field(le=1e9)]
    phase_deg: float = 0.0

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.height_m <= 0:
            raise ValueError("it is at or below ground; give height_m above it")
        return self


Obstacle = Annotated[Wire | Cylinder | Wall | Point, Field(discriminator="type")]


def obstacle_name(obstacle: Obstacle, index: int) -> str:
    return (
        f"{obstacle.type} {obstacle.name!r}"
        if obstacle.name
        else f"obstacle number {index + 1} ({obstacle.type})"
    )
