"""The union of all kinds of station."""

from typing import Annotated

from pydantic import Field

from twin.station.mls import MlsStation
from twin.station.two_course import RangeStation
from twin.station.vor import VorStation

Station = Annotated[VorStation | MlsStation | RangeStation, Field(discriminator="kind")]
