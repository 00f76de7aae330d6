"""Works out how a CSV file is laid out, from its first lines."""

import csv
import re
from dataclasses import dataclass
from fractions import Fraction

from ...waveform import WaveformError
from ..limits import MAX_CHANNELS
from ..rates import stated_rate

# The comma comes late: where another delimiter is in use, it may be a decimal mark.
DELIMITERS = ";\t|, "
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
_TIME = re.compile(
    r"^(time(stamp)?|samples?|(milli|micro|nano|pico)?seconds)(?![a-z]| ?rate)", re.IGNORECASE
)
_FORMATS = "VCD, FST, GHW, sigrok .sr and CSV can be read"
_NOT_RAW = (
    "it is a table of decoded or other data, not a waveform; "
    "export the raw digital channels, with a 0 or a 1 in each column"
)


@dataclass(frozen=True)
class Layout:
    """Of `width` columns, `levels` hold the channels `names`. Any others hold notes or nothing,
    but for `time_column`, which is headed `time`. `volts` has the volts in a 1 of each channel,
    where they are analogue. `resolution` is the last decimal place of the times."""

    delimiter: str
    preamble_lines: int
    width: int
    time_column: int | None
    time: str
    levels: list[int]
    names: list[str]
    rate: Fraction | None
    volts: list[float] | None = None
    resolution: Fraction | None = None

    @property
    def timed(self) -> bool:
        return self.time_column is not None

    @property
    def used(self) -> list[int]:
        """The columns to read, time first."""
        return self.levels if self.time_column is None else [self.time_column, *self.levels]

    @property
    def unit(self) -> Fraction | None:
        """Seconds for each 1 in the time column, if its heading says."""
        for unit, words in _UNITS.items():
            if re.search(rf"(?<![^\W_])({words})\b", self.time, re.IGNORECASE):
                return unit
        return None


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
        raise WaveformError(f"it is not a waveform: {_FORMATS}")
    splits = [
        (place, delimiter, cells)
        for place, line in enumerate(lines)
        if not _is_comment(line)
        # A row is never one number with a decimal comma: "0,1" is two channels.
        for delimiter in [mark for mark in DELIMITERS if mark in line.strip()][:1] or [","]
        if (cells := cells_of(line, delimiter))
    ]
    numeric = (n for n, (*_, cells) in enumerate(splits) if None not in map(number, cells))
    first = next(numeric, len(splits))
    # Under a known heading the rows start at once: a bad first row must not pass for a title.
    known = [n + 1 for n, (*_, cells) in enumerate(splits[:first]) if _is_heading(cells)]
    first = known[-1] if known else first
    if first == len(splits):
        if _DECODED.search("".join(lines)):
            raise WaveformError(_NOT_RAW)
        raise WaveformError(f"it has no rows of numbers, so it is not a waveform: {_FORMATS}")

    start, delimiter, _ = splits[first]
    heading = cells_of(lines[splits[first - 1][0]], delimiter) if first else []
    rows = [cells_of(lines[place], delimiter) for place, *_ in splits[first:]]
    if not known and len(heading) != len(rows[0]):
        heading = []
    return _layout(heading, rows, delimiter, lines[:start])


def _layout(heading: list[str], rows: list[list[str]], delimiter: str, above: list[str]) -> Layout:
    width = len(heading or rows[0])
    if any(len(row) > width for row in rows[:9]):
        raise WaveformError(
            f"its rows have more than the {width} columns of their heading. If commas are both "
            f"the decimal mark and the delimiter, save it with semicolons or decimal points"
        )
    columns = [{number(row[n]) for row in rows if n < len(row)} - {None} for n in range(width)]
    time_column = next((n for n, cell in enumerate(heading) if _TIME.search(cell)), None)
    if time_column is None and columns[0] - {0, 1}:
        time_column = 0
    levels = [n for n in range(width) if columns[n] and n != time_column]
    if len(levels) > MAX_CHANNELS:
        raise WaveformError(f"it has {len(levels)} channels, and the limit is {MAX_CHANNELS}")
    is_binary = all(columns[n] <= {0, 1} for n in levels) and len(levels) >= width - 1
    if not levels or (_DECODED.search(" ".join(heading)) and not is_binary):
        raise WaveformError(_NOT_RAW)

    preamble, heading = "".join(above), heading or [""] * width
    names = _channel_names([heading[n] for n in levels], preamble)
    time = "" if time_column is None else heading[time_column]
    rate = stated_rate(preamble)
    times = (
        [] if time_column is None else [row[time_column] for row in rows if time_column < len(row)]
    )
    return Layout(
        delimiter,
        len(above),
        width,
        time_column,
        time,
        levels,
        names,
        rate,
        None,
        _last_place(times),
    )


def _last_place(cells: list[str]) -> Fraction | None:
    if any("e" in cell.lower() for cell in cells):
        return None
    decimals = (len(re.split("[.,]", cell + ".")[1]) for cell in cells)
    return Fraction(1, 10 ** min(max(decimals, default=0), 30))


def _is_heading(cells: list[str]) -> bool:
    return "logic" in map(str.lower, cells) or (len(cells) > 1 and any(map(_TIME.search, cells)))


def _is_comment(line: str) -> bool:
    return bool(re.match(r'[" ]*(;|#(?![A-Z/0]+[!?]|N/A)|META)', line))  # Not a spreadsheet's #REF!


def _channel_names(headings: list[str], preamble: str) -> list[str]:
    """sigrok heads every column "logic", and has the names in a comment."""
    count = len(headings)
    listed = re.search(r"channels \(\d+/\d+\):(.*)", preamble, re.IGNORECASE)
    names = re.findall(r'[^,;|\t"\s][^,;|\t"]*', listed[1]) if listed else []
    names = [name.strip() for name in names] + [f"D{n}" for n in range(len(names), count)]
    for column, heading in enumerate(headings):
        if heading.lower() not in ("", "logic"):
            names[column] = heading
    return names[:count]
