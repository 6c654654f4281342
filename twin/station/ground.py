"""Flat ground."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from twin.station.table import Positive, Table


class _Ground(Table):
    _owners: ClassVar[dict[str, str]] = {
        "permittivity": "soil", "conductivity_s_per_m": "soil",
        "magnitude": "fixed", "phase_deg": "fixed",
    }  # fmt: skip

    type: str
    permittivity: Annotated[float, Field(gt=1, le=100)] = 15.0
    conductivity_s_per_m: Annotated[Positive, Field(le=1e8)] = 0.005

    def complex_permittivity(self, wavelength_m: float) -> complex:
        return complex(self.permittivity, -60 * self.conductivity_s_per_m * wavelength_m)

    @model_validator(mode="after")
    def _keys_fit_the_type(self) -> Self:
        for key in sorted(self.model_fields_set & self._owners.keys()):
            if self._owners[key] != self.type:
                raise ValueError(f'{key} needs type = "{self._owners[key]}"')
        return self


class VorGround(_Ground):
    type: Literal["perfect", "none", "soil"]


class MlsGround(_Ground):
    """`perfect` reflects everything, reversed, as smooth ground does at grazing."""

    type: Literal["none", "perfect", "soil", "fixed"]
    magnitude: Annotated[float, Field(ge=0, le=1)] = 1.0
    phase_deg: float = 180.0
