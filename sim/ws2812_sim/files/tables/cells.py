"""A line of a table as cells, and a cell as a number."""

import csv
import math
import re

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
# What a PicoScope writes past its range.
_OVER_RANGE = {"∞": math.inf, "-∞": -math.inf, "infinity": math.inf, "-infinity": -math.inf}

Row = list[str]


def cells_of(line: str, delimiter: str) -> Row:
    """A line's cells, without the spaces, quotes and empty last columns that spreadsheets add."""
    try:
        row = next(csv.reader([line.strip()], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def cell_at(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def number(cell: str) -> float | None:
    cell = cell.replace("\N{MINUS SIGN}", "-")
    if _NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    return _OVER_RANGE.get(cell.lower())
