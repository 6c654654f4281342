"""Turns pydantic's errors into lines that name the key and the mend."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

_MAX_PROBLEMS = 20
_MENDS = {
    "float_type": "give a number, with no quotes and no unit",
    "int_type": "give a whole number, with no quotes",
    "string_type": "give text in quotes",
    "bool_type": "give true or false, with no quotes",
    "finite_number": "give a finite number",
    "list_type": "give a list; a table that repeats needs [[double brackets]]",
    "model_type": "give a table, with [single brackets]",
    "model_attributes_type": "give a table",
    "string_too_short": "it must not be empty",
}
_BOUNDS = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}


def describe_problems(error: ValidationError, data: dict[str, Any]) -> list[str]:
    lines = [line for detail in error.errors() for line in _describe(detail, data)]
    if len(lines) > _MAX_PROBLEMS:
        lines[_MAX_PROBLEMS:] = [f"and {len(lines) - _MAX_PROBLEMS} more problems"]
    return lines


def _describe(detail: ErrorDetails, data: dict[str, Any]) -> Iterator[str]:
    kind, context, place = detail["type"], detail.get("ctx", {}), detail["loc"]
    if kind == "unknown_keys":
        for key, mend in context["mends"].items():
            yield f"{_key((*place, key), data)}: unknown key; {mend}"
    elif kind in ("union_tag_invalid", "union_tag_not_found"):
        key = _key((*place, context["discriminator"].strip("'")), data)
        if kind == "union_tag_not_found":
            yield f"{key}: this key is missing; add it"
        else:
            yield f"{key} = {context['tag']!r}: {_choose(context['tag'], context['expected_tags'])}"
    elif kind == "missing":
        yield f"{_key(place, data)}: this key is missing; add it"
    else:
        value = detail["input"]
        # A URL may hold a password, and one may be put where its variable's name belongs.
        key = str(place[-1]) if place else ""
        plain = isinstance(value, str | int | float) and not key.endswith(("url", "_env"))
        yield f"{_key(place, data)}{f' = {value!r}'[:80] if plain else ''}: {_mend(detail)}"


def _mend(detail: ErrorDetails) -> str:
    context = detail.get("ctx", {})
    if detail["type"] == "literal_error":
        return _choose(str(detail["input"]), context["expected"].replace(" or ", ", "))
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"it must be {words} {context[bound]:g}"
    return _MENDS.get(detail["type"]) or detail["msg"].removeprefix("Value error, ")


def _choose(given: str, quoted_choices: str) -> str:
    choices = [choice.strip("' ") for choice in quoted_choices.split(",")]
    nearest = get_close_matches(given.lower(), choices, n=1)
    return f"choose from {', '.join(choices)}" + (
        f"; did you mean {nearest[0]}?" if nearest else ""
    )


def _key(place: Sequence[str | int], data: Any) -> str:
    """As the user would find it: stations[TRC].monitors[field].azimuth_deg."""
    key = ""
    for number, step in enumerate(place, 1):
        if isinstance(step, int) and isinstance(data, list):
            data = data[step]
            name = data.get("id", data.get("name")) if isinstance(data, dict) else None
            key += f"[{name}]" if isinstance(name, str) else f"[number {step + 1}]"
        elif isinstance(data, dict) and step in data:
            data, key = data[step], f"{key}.{step}"
        elif number == len(place) and not _is_tag(step, data):
            key += f".{step}"
    return key.removeprefix(".") or "the file"


def _is_tag(step: str | int, data: Any) -> bool:
    """Pydantic puts the member of a tagged union into the path, where the file has no such key."""
    return isinstance(data, dict) and step in (data.get("kind"), data.get("type"))
