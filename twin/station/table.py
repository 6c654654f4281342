"""The base of every table that a user writes by hand."""

from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]


def _check_identifier(text: str) -> str:
    plain = text.isascii() and text.replace("-", "a").replace("_", "a").isalnum()
    if not plain or len(text) > 64:
        raise ValueError("use 1 to 64 letters, digits, - and _, because it goes into MQTT topics")
    return text


Identifier = Annotated[str, AfterValidator(_check_identifier)]


class Table(BaseModel):
    """Frozen, strictly typed, and helpful about misspelt keys."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known = [field.alias or name for name, field in cls.model_fields.items()]
        mends = {key: _mend(str(key), known) for key in data if key not in known}
        if mends:
            raise PydanticCustomError("unknown_keys", "unknown keys: {mends}", {"mends": mends})
        return data


def _mend(key: str, known: list[str]) -> str:
    without_unit = [name for name in known if name.startswith(key.lower() + "_")]
    nearest = without_unit or get_close_matches(key.lower(), known, n=1)
    if nearest:
        return f"did you mean {nearest[0]}?"
    return f"remove it, or move it to its table; the keys here are {', '.join(known)}"


def refuse_repeats(ids: list[str], what: str) -> None:
    seen: set[str] = set()
    for name in ids:
        if name in seen:
            raise ValueError(f"two {what} have the id {name}; give each its own")
        seen.add(name)
