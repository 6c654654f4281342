"""The union of all kinds of station."""

from typing import Annotated

from pydantic import Field

from twin.station.mls import MlsStation
from twin.station.vor import VorStation

Station = Annotated[VorStation | MlsStation, Field(discriminator="kind")]
