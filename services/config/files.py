"""Reads the files that people write by hand, and says plainly what is wrong with one."""

import codecs
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from services.config.problems import describe_problems
from services.errors import UserError
from twin.station.table import Table

_Model = TypeVar("_Model", bound=Table)

# UTF-32 first: its mark begins with that of UTF-16.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_SYNTAX_HINTS = [
    (r"[“”‘’]", 'use straight quotes: "'),  # noqa: RUF001
    (r"\xa0", "it has a no-break space; type a plain one"),
    (r"=\s*[-+]?\d+,\d", "write decimals with a point"),
    (r'=\s*"[^"]*\\', "write a path with / or put it in single quotes"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*[A-Za-z]", "put text in double quotes"),
    (r"^\s*\[(stations|events)[.\w]*\]", "a table that repeats needs [[double brackets]]"),
]


def marked_encoding(start: bytes) -> str:
    return next((name for mark, name in _MARKS if start.startswith(mark)), "utf-8-sig")


def read_text(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise UserError(f"{path}: cannot be read: {error.strerror}") from None
    encoding = marked_encoding(raw)
    if encoding == "utf-8-sig" and b"\0" in raw:
        raise UserError(f"{path}: this is not UTF-8 text; save it as UTF-8")
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise UserError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None
    return re.sub(r"\r\n?", "\n", text)


def read_secret(path: Path) -> str:
    secret = read_text(path).strip()
    if not secret or "\n" in secret:
        raise UserError(f"{path}: it must hold the secret alone, on one line")
    return secret


def read_table(
    path: Path, model: type[_Model], prepare: Callable[[dict[str, Any], Path], None] | None = None
) -> _Model:
    """`prepare` may change the data first; it is also given the file's folder."""
    data = _parse(path, read_text(path))
    if prepare is not None:
        prepare(data, path.absolute().parent)
    try:
        return model.model_validate(data, context={"folder": path.absolute().parent})
    except ValidationError as error:
        lines = [f"{path}: {problem}" for problem in describe_problems(error, data)]
        raise UserError("\n".join(lines)) from None


def _parse(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise UserError(f"{path}: its brackets are nested too deeply") from None
    except ValueError as error:
        message = f"{path}: this is not valid TOML: {error}"
    if place := re.search(r"at line (\d+)", message):
        line = text.split("\n")[int(place[1]) - 1]
        hints = [hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line)]
        message += f"\n    {line.strip()[:100]}" + (f"\n    Perhaps: {hints[0]}" if hints else "")
    raise UserError(message)
