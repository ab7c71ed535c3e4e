"""Text pasted from a paper or saved by a spreadsheet, as rows of cells and as numbers."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from moqocs_cli.support import limits
from moqocs_cli.support.errors import InputError
from moqocs_cli.support.names import quoted

_DASHES = dict.fromkeys(map(ord, "−–—‐‑‒"), "-")
_BLANKS = {"", "-", "--", "---", "na", "n/a", "n.a.", "nr", "/"}
_NUMERIC = re.compile(r"[-+]?(?=[.,]?\d)[\d.,' ]+(?:[eE][-+]?\d{1,3})?", re.ASCII)
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 and 1.234 each have two readings


class Cell(NamedTuple):
    text: str
    line: int

    @property
    def is_blank(self) -> bool:
        return self.text.lower() in _BLANKS

    @property
    def is_numeric(self) -> bool:
        return len(self.text) < 60 and bool(_NUMERIC.fullmatch(self.text))


class Printed(NamedTuple):
    value: float
    half_unit: float  # of its last printed digit


def split_cells(text: str, source: str) -> list[list[Cell]]:
    """The rows, all equally long, without empty rows and columns. The separator is the one that yields most numbers."""
    if max(map(text.count, "\t;|,")) + text.count("\n") > limits.TABLE_CELLS or len(text.split()) > limits.TABLE_CELLS:
        raise InputError(f"{source}: has more than the limit of {limits.TABLE_CELLS:,} cells")
    text = re.sub(r"\Asep=.(?=\n)", "", unicodedata.normalize("NFKC", text).translate(_DASHES))
    try:
        readings = [_split_at(text, separator) for separator in "\t;|, "]
    except csv.Error as error:
        raise InputError(f"{source}: cannot be read as a table: {error}") from error
    rows = [row for row in max(readings, key=_plausibility) if not all(cell.is_blank for cell in row)]
    used = sorted({k for row in rows for k, cell in enumerate(row) if cell.text})
    if len(rows) * len(used) > 10 * len(text):
        raise InputError(f"{source}: cannot be read as a table: its rows differ too much in length")
    return [[row[k] if k < len(row) else Cell("", row[0].line) for k in used] for row in rows]


def _split_at(text: str, separator: str) -> list[list[Cell]]:
    if separator == " ":  # as copied out of a PDF: a name runs up to the first number or dash
        rows = [
            re.split(r"(?<! ) ++(?=[-+.]*\d[-+\d.,eE]*(?: |$)|-+(?: |$))", line.strip()) for line in text.split("\n")
        ]
        width = max(map(len, rows))
        rows = [row[0].rsplit(None, width - 1) if len(row) == 1 else row for row in rows]
        return [[Cell(cell, line) for cell in row] for line, row in enumerate(rows, start=1)]
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
    return [[Cell(" ".join(cell.split()), reader.line_num) for cell in row] for row in reader]


def _plausibility(rows: list[list[Cell]]) -> int:
    """Rows of a name and then only numbers. Splitting `P2;54,5;52,7` at its commas gives none."""
    return sum(
        (any(cell.is_numeric for cell in row) and sum(not (cell.is_numeric or cell.is_blank) for cell in row) == 1)
        or sum(cell.is_numeric for cell in row) * 2 > len(row) > 1
        for row in rows
    )


def decimal_mark(cells: Iterable[Cell], source: str) -> str:
    """Point or comma, from the numbers that can be read in one way only."""
    evidence: dict[str, Cell] = {}
    marked = [(cell, re.findall("[.,]", cell.text)) for cell in cells if cell.is_numeric]
    for cell, marks in marked:
        if marks and marks.count(marks[-1]) == 1 and not _EITHER_MARK.fullmatch(cell.text):
            evidence.setdefault(marks[-1], cell)
    if len(evidence) > 1:
        point, comma = evidence["."], evidence[","]
        raise InputError(
            f"{source}, line {comma.line}: {comma.text} has a decimal comma, "
            f"but {point.text} on line {point.line} a point; use one of them"
        )
    if not evidence and (unclear := next((cell for cell, marks in marked if "," in marks), None)):
        raise InputError(
            f"{source}, line {unclear.line}: the comma in {unclear.text} may mark decimals or thousands; use points"
        )
    return next(iter(evidence), ".")


def read_number(cell: Cell, mark: str, name: str, source: str) -> Printed:
    grouping = "[,' ]" if mark == "." else "[.' ]"
    shape = rf"[-+]?(?:[1-9]\d{{0,2}}(?:{grouping}\d{{3}})+|\d*)(?:[{mark}]\d*)?(?:[eE][-+]?\d{{1,2}})?"
    if not (cell.is_numeric and re.fullmatch(shape, cell.text)):
        raise InputError(f"{source}, line {cell.line}: {name}: {quoted(cell.text)} is not a number")
    number = Decimal(re.sub(grouping, "", cell.text).replace(mark, "."))
    return Printed(float(number), 0.5 * 10.0 ** int(number.as_tuple().exponent))
