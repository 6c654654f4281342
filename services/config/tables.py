"""Tables of text as spreadsheets and instruments save them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from services.config.files import read_text
from services.errors import UserError

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_ROWS = 50


@dataclass(frozen=True)
class Row:
    place: str
    cells: Mapping[str, str]

    def number(self, column: str) -> float:
        """A comma is a decimal mark, so this is not for figures that run to thousands."""
        text = unicodedata.normalize("NFKC", self.cells[column]).replace("−", "-").removesuffix("°")
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value) or "_" in text:
            raise UserError(
                f"{self.place}: {column} is {self.cells[column]!r}; give a plain number"
            )
        return value


def read_rows(
    path: Path, columns: Mapping[str, Sequence[str]], required: Sequence[str]
) -> list[Row]:
    """`columns` has each column's other spellings. Case, spaces and brackets do not count."""
    names = {_plain(s): name for name, spellings in columns.items() for s in (name, *spellings)}
    text, nearest = read_text(path), set[str]()
    for delimiter in _DELIMITERS:
        records = _records(path, text, delimiter)
        for start, (_, record) in enumerate(records[:_HEADER_WITHIN_ROWS]):
            header = [names.get(_plain(cell)) for cell in record]
            nearest = max(nearest, {name for name in header if name}, key=len)
            if set(required) <= set(header):
                return _rows(path, header, records[start + 1 :], record)
    missing = ", ".join(name for name in required if name not in nearest)
    raise UserError(
        f"{path}: no header row names the columns {', '.join(required)}; missing: {missing}"
    )


def _records(path: Path, text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, [c.strip() for c in row]) for row in reader]
    except csv.Error as error:
        raise UserError(f"{path}, line {reader.line_num}: {error}") from None


def _rows(
    path: Path, header: list[str | None], records: list[tuple[int, list[str]]], titles: list[str]
) -> list[Row]:
    for name in {name for name in header if name and header.count(name) > 1}:
        raise UserError(f"{path}: two columns are {name}; remove one")
    rows = []
    for line, record in records:
        if not any(record) or record == titles or _is_comment(record):
            continue
        if any(record[len(header) :]):
            raise UserError(f"{path}, line {line}: it has more cells than the header")
        padded = record + [""] * len(header)
        cells = {name: cell for name, cell in zip(header, padded, strict=False) if name}
        rows.append(Row(f"{path}, line {line}", cells))
    return rows


def _is_comment(record: list[str]) -> bool:
    """A spreadsheet's #N/A, or a serial number such as #12, is no comment."""
    return record[0].startswith("# ") or (record[0].startswith("#") and not any(record[1:]))


def _plain(title: str) -> str:
    title = unicodedata.normalize("NFKC", title)
    return re.sub(r"[\W_]", "", title.casefold().replace("°", "deg").replace("degrees", "deg"))
