"""An MLS antenna and its steering."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from twin.station.table import Table

Steering = Literal["conventional", "bendix", "random", "hazeltine", "optimum"]

_COARSE_STEP_DEG = 0.2
_HAZELTINE_TICK_DEG = 0.04 / 7


class LinearArray(Table):
    type: Literal["linear"] = "linear"
    elements: Annotated[int, Field(ge=2, le=256)] = 96
    spacing_wavelengths: Annotated[float, Field(ge=0.1, le=5)] = 0.6
    bits: Annotated[int, Field(ge=2, le=6)] = 4
    taper: Literal["taylor", "uniform"] = "taylor"
    sidelobe_db: Annotated[float, Field(gt=13.26, le=80)] = 25.0
    nbar: Annotated[int, Field(ge=2, le=20)] = 4
    steering: Steering = "conventional"
    tick_deg: Annotated[float, Field(ge=0.001, le=0.2)] | None = None
    switching_order: list[int] | None = None
    steering_seed: Annotated[int, Field(ge=0)] = 0
    phase_cycling: bool = False
    smoother_khz: Annotated[float, Field(ge=5, le=500)] = 26.0
    labels: dict[str, Annotated[str, Field(max_length=100)]] = Field(default_factory=dict)

    @property
    def shifters(self) -> int:
        return self.elements

    @property
    def step_deg(self) -> float:
        """How far the beam moves in one tick of the steering clock."""
        if self.tick_deg is not None:
            return self.tick_deg
        if self.steering in ("bendix", "random"):
            return min(_COARSE_STEP_DEG / (self.elements // 2), 0.01)
        return _HAZELTINE_TICK_DEG if self.steering == "hazeltine" else 0.01

    def label(self, shifter: int) -> str | None:
        return self.labels.get(str(shifter)) or None

    @field_validator("labels", mode="before")
    @classmethod
    def _list_as_table(cls, labels: Any) -> Any:
        if isinstance(labels, list):
            return {str(shifter): label for shifter, label in enumerate(labels)}
        return labels

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in self.labels.keys() - map(str, range(self.shifters)):
            raise ValueError(f"labels has {key!r}, but the shifters are 0 to {self.shifters - 1}")
        if self.switching_order is None:
            return self
        if self.steering in ("conventional", "optimum"):
            raise ValueError(f"{self.steering} steering has no switching_order; remove it")
        by_element = self.steering == "hazeltine"
        count, what = (self.elements, "element") if by_element else (self.elements // 2, "pair")
        if sorted(self.switching_order) != list(range(count)):
            raise ValueError(f"switching_order must name each {what} from 0 to {count - 1} once")
        return self


MlsArray = LinearArray
