"""Works out how a CSV file is laid out, from its first lines."""

import codecs
import csv
import re
from dataclasses import dataclass
from fractions import Fraction

from ..waveform import WaveformError
from .limits import MAX_CHANNELS
from .rates import stated_rate

# The comma comes late: where another delimiter is in use, it may be a decimal mark.
_DELIMITERS = ";\t|, "
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_UNITS = {
    Fraction(1): "s|secs?|seconds?",
    Fraction(1, 10**3): "ms|milliseconds",
    Fraction(1, 10**6): "us|µs|μs|microseconds",
    Fraction(1, 10**9): "ns|nanoseconds",
    Fraction(1, 10**12): "ps|picoseconds",
}
_DECODED = re.compile(
    r"#[0-9a-f]{6}|0x[0-9a-f]|\b(red|green|blue|rgb|packet|duration|start_time|value)\b",
    re.IGNORECASE,
)
_EXPORT_RAW = "export the raw digital channels, with a 0 or a 1 in each column"


@dataclass(frozen=True)
class Layout:
    """`time` is the first column's heading if it holds times ("" if it has none), else None."""

    delimiter: str
    preamble_lines: int
    time: str | None
    names: list[str]
    rate: Fraction | None

    @property
    def columns(self) -> int:
        return len(self.names) + (self.time is not None)

    @property
    def unit(self) -> Fraction | None:
        """Seconds for each 1 in the time column, if its heading says."""
        for unit, words in _UNITS.items():
            if re.search(rf"(?<![^\W_])({words})\b", self.time or "", re.IGNORECASE):
                return unit
        return None


def encoding_of(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[offset::2].count(0) > 0.4 * len(head) > 2 * head[1 - offset :: 2].count(0):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def cells_of(line: str, delimiter: str) -> list[str]:
    """A line's cells, without the spaces, quotes and empty last columns that spreadsheets add."""
    try:
        row = next(csv.reader([line.strip()], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def number(cell: str) -> float | None:
    cell = cell.replace("\N{MINUS SIGN}", "-")
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def find_layout(lines: list[str]) -> Layout:
    if any("\0" in line for line in lines):
        raise WaveformError("it is not a waveform: VCD, FST, GHW, sigrok .sr and CSV can be read")
    for first, line in enumerate(lines):
        # A row is never one number with a decimal comma: "0,1" is two channels.
        fitting = [mark for mark in _DELIMITERS if mark in line.strip()] or [","]
        for delimiter in fitting:
            cells = cells_of(line, delimiter)
            if cells and all(number(cell) is not None for cell in cells):
                return _layout(lines, first, delimiter)
    if _DECODED.search("".join(lines)):
        raise WaveformError(f"it is a table of decoded data, not a waveform; {_EXPORT_RAW}")
    raise WaveformError(
        "it has no rows of numbers, so it is not a waveform: "
        "VCD, FST, GHW, sigrok .sr and CSV can be read"
    )


def _layout(lines: list[str], first: int, delimiter: str) -> Layout:
    width = len(cells_of(lines[first], delimiter))
    if width > MAX_CHANNELS:
        raise WaveformError(f"it has {width} columns, and the limit is {MAX_CHANNELS}")
    above = [cells_of(line, delimiter) for line in lines[:first] if not _is_comment(line)]
    heading = next((cells for cells in reversed(above) if cells), [])
    if len(heading) > 1 and len(heading) != width:
        raise WaveformError(
            f"line {first + 1} has {width} columns under {len(heading)} headings. If commas are "
            f"both the decimal mark and the delimiter, save it with semicolons or decimal points"
        )
    heading = heading if len(heading) == width else []

    rows = [[number(cell) for cell in cells_of(line, delimiter)] for line in lines[first:]]
    rows = [row for row in rows if len(row) == width and None not in row]
    timed = any(row[0] not in (0, 1) for row in rows) or bool(
        heading and re.search(r"time|seconds|^sample", heading[0], re.IGNORECASE)
    )
    if width == timed:
        raise WaveformError(f"it has one column, and no levels in it; {_EXPORT_RAW}")
    if _DECODED.search(" ".join(heading)) and any(set(row[timed:]) - {0, 1} for row in rows):
        raise WaveformError(f"it is a table of decoded data, not a waveform; {_EXPORT_RAW}")

    preamble = "".join(lines[:first])
    names = _channel_names(heading[timed:], preamble, width - timed)
    time = (heading[0] if heading else "") if timed else None
    return Layout(delimiter, first, time, names, stated_rate(preamble))


def _is_comment(line: str) -> bool:
    return line.lstrip('" ').startswith((";", "#", "META"))


def _channel_names(headings: list[str], preamble: str, count: int) -> list[str]:
    """sigrok heads every column "logic", and has the names in a comment."""
    listed = re.search(r"channels \(\d+/\d+\):(.*)", preamble, re.IGNORECASE)
    names = re.findall(r'[^,;|\t"\s][^,;|\t"]*', listed[1]) if listed else []
    names = [name.strip() for name in names] + [f"D{n}" for n in range(len(names), count)]
    for column, heading in enumerate(headings):
        if heading.lower() not in ("", "logic"):
            names[column] = heading
    return names[:count]
