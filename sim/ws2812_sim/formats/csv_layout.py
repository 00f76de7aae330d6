"""This works out how a table is laid out: its block of numbers, time base and channels."""

import csv
import math
import re
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from ..waveform import WaveformError
from .options import MAX_CHANNELS
from .sampling import stated_rate

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
# What a PicoScope writes past its range.
_OVER_RANGE = {"∞": math.inf, "-∞": -math.inf, "infinity": math.inf, "-infinity": -math.inf}

Row = list[str]
_TIME_UNITS = {
    Fraction(1): "s|secs?|seconds?",
    Fraction(1, 10**3): "ms|milliseconds",
    Fraction(1, 10**6): "us|µs|μs|microseconds",
    Fraction(1, 10**9): "ns|nanoseconds",
    Fraction(1, 10**12): "ps|picoseconds",
}
_TIME = re.compile(
    r"(time(stamp)?|samples?|index|nr$|x-axis|(milli|micro|nano|pico)?seconds)(?![a-z]| ?rate)",
    re.I,
)
_VOLTS = re.compile(r"(?:in )?[(\[]?\s*(m?)(v|volts?|value)\s*[)\]]?", re.I)
_VOLTS_IN_NAME = re.compile(r"(.*?)\s*(?:[(\[](m?)V[)\]]|(?<=\d)V| in V|-Analog)", re.I)
_VERTICAL_UNITS = re.compile(r"(vertical|y)[ _]?units?:?", re.I)
_CHANNEL = re.compile(r"(ch|c|channel) ?\d+", re.I)
_BUS = re.compile(r"bus|.*\[(\d+)(?::|\.\.)(?!\1\])\d+\]", re.I)
_STEP = re.compile(
    r"(?:x?[ _]?increment|tinc|delta[ _(]?[tx]\)?|(?:time|sampl\w+)[ _]?(?:interval|period|step))"
    r"\s*(?:[(\[](\w+)[)\]])?[\s:=]*(.*)",
    re.I,
)
_QUANTITY = re.compile(r"(?:CH\d+:)?([-+.,\d]+(?:e[-+]?\d+)?)\s*(\w*)", re.I)
# The comma comes late: where another delimiter is in use, it may be a decimal mark.
_DELIMITERS = ";\t|, "
_DECODED = re.compile(
    r"#[0-9a-f]{6}|0x[0-9a-f]|\b(red|green|blue|rgb|packet|duration|start_time|value)\b",
    re.IGNORECASE,
)
_FORMATS = "VCD, FST, GHW, sigrok .sr and CSV can be read"
_NOT_RAW = (
    "it is a table of decoded or other data, not a waveform; "
    "export the raw digital channels, with a 0 or a 1 in each column"
)
_ROWS_TO_SEE = 50
# Seconds. An LED line has pulses shorter than this, so a recording of one has such steps.
_LONGEST_STEP = 2e-6


def cells_of(line: str, delimiter: str) -> Row:
    """Returns a line's cells, without the spaces, quotes and empty ends that spreadsheets add."""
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


def time_unit(text: str) -> Fraction | None:
    for unit, words in _TIME_UNITS.items():
        if re.search(rf"(?<![^\W_])({words})\b", text, re.I):
            return unit
    return None


def names_time(cell: str) -> bool:
    return bool(_TIME.match(cell))


def names_bus(cell: str) -> bool:
    return bool(_BUS.fullmatch(cell))


def is_heading(row: Row) -> bool:
    """Tells whether it surely heads the columns."""
    return "logic" in map(str.lower, row) or (len(row) > 1 and any(map(names_time, row)))


def is_under_heading(row: Row, columns: list[int]) -> bool:
    """Tells whether it gives the columns' units or radixes, and so not their names."""
    cells = [cell_at(row, column) for column in columns]
    is_radix = cell_at(row, 0).lower().startswith("radix")
    has_time = len(cells) > 1 and (time_unit(cells[0]) or cells[0].lower() == "sequence")
    return is_radix or all(map(_VOLTS.fullmatch, cells[bool(has_time) :]))


def name_and_volts(name: str, unit: str) -> tuple[str, float | None]:
    """Returns a channel's bare name, and the volts in a 1 of it if its name or its unit says."""
    named, given = _VOLTS_IN_NAME.fullmatch(name), _VOLTS.fullmatch(unit)
    prefix = given[1] if given else named[2] or "" if named else None
    return named[1] if named else name, None if prefix is None else 0.001 if prefix else 1.0


def listed_channels(rows: list[Row], count: int) -> list[str]:
    """Returns names such as CH1 from a row of their own, if there is one with `count` of them."""
    for row in rows:
        if len(names := list(filter(_CHANNEL.fullmatch, row))) == count:
            return names
    return []


def stated_time_unit(rows: list[Row]) -> Fraction | None:
    units = (cell_at(row, 1) for row in rows if cell_at(row, 0).lower() == "horizontal units")
    return time_unit(next(units, ""))


def stated_volts(rows: list[Row], preamble: str) -> float | None:
    """Returns the volts in a 1 of every channel, if stated. A Hantek writes millivolts."""
    if re.search(r"(?im)^\W*#voltbase=", preamble):
        return 0.001
    units = (cell_at(row, 1) for row in rows if _VERTICAL_UNITS.fullmatch(cell_at(row, 0)))
    volts = name_and_volts("", next(units, ""))[1]
    return None if volts == 1 else volts  # Scopes say V here even if they save counts.


def stated_step(rows: list[Row]) -> Fraction | None:
    """Returns the seconds between samples, from the cell that names them or a neighbour."""
    for row, under in zip(rows, [*rows[1:], []], strict=False):
        for column, cell in enumerate(row):
            if not (label := _STEP.fullmatch(cell)):
                continue
            for text in (label[2], cell_at(row, column + 1), cell_at(under, column)):
                if (found := _QUANTITY.fullmatch(text)) and (size := number(found[1])) is not None:
                    unit = time_unit(found[2] or label[1] or "s")
                    if unit is None or not 1e-13 < size * unit < 1:
                        raise WaveformError(
                            f"it states a time of {text[:20]!r} from sample to sample"
                        )
                    return Fraction(str(size)) * unit
    return None


def sigrok_names(preamble: str) -> list[str]:
    """Returns the names in sigrok's comment, since it heads every column "logic"."""
    listed = re.search(r"channels \(\d+/\d+\):(.*)", preamble, re.I)
    names = re.findall(r'[^,;|\t"\s][^,;|\t"]*', listed[1]) if listed else []
    return [name.strip() for name in names]


@dataclass(frozen=True)
class TableLayout:
    """This says what each column of a table holds.

    Of `width` columns, `levels` hold the channels `names`. Any others hold notes or nothing, but
    for `time_column`, which is headed `time` and counts in `unit` seconds, if that is known.
    `volts` has the volts in a 1 of each channel, where they are analogue. `resolution` is the last
    decimal place of the times, and `fits_seconds` says that they would make sense as seconds. With
    `numbers_rows`, they only count the rows, though they claim a unit.
    """

    delimiter: str
    preamble_lines: int
    width: int
    time_column: int | None
    time: str
    unit: Fraction | None
    levels: list[int]
    names: list[str]
    rate: Fraction | None
    volts: list[float] | None
    states_volts: list[bool]
    resolution: Fraction | None
    fits_seconds: bool
    numbers_rows: bool

    @property
    def timed(self) -> bool:
        return self.time_column is not None

    @property
    def counts_samples(self) -> bool:
        return not self.timed or (not self.unit and (self.numbers_rows or _is_index(self.time)))

    @property
    def used(self) -> list[int]:
        """These are the columns to read, with the time first."""
        return self.levels if self.time_column is None else [self.time_column, *self.levels]


@dataclass(frozen=True)
class _Block:
    """This has the `rows` of numbers from line `start` on, and the rows `above` them."""

    delimiter: str
    start: int
    columns: list[int]
    above: list[Row]
    rows: list[Row]

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows if column < len(row)]

    def numbers(self, column: int) -> list[float]:
        return [value for value in map(number, self.cells(column)) if value is not None]


def find_layout(lines: list[str]) -> TableLayout:
    if any("\0" in line for line in lines):
        raise WaveformError(f"it is not a waveform: {_FORMATS}")
    block = _find_block(lines)
    preamble = "".join(lines[: block.start])
    # Some scopes write their settings beside the first samples.
    settings = block.above + block.rows[:_ROWS_TO_SEE]
    step = stated_step(settings)
    heading, units = _heading_and_units(block, has_step=step is not None)

    width = max(len(heading or block.rows[0]), len(units), block.columns[-1] + 1)
    if any(len(row) > (len(heading) or width) for row in block.rows[:9]):
        raise WaveformError(
            f"its rows have more than the {len(heading) or width} columns of their heading. If "
            f"commas are both the decimal mark and the delimiter, save it with semicolons or "
            f"decimal points"
        )
    time_column = _time_column(block, heading, units)
    values = {
        column: found
        for column in range(block.columns[0], width)
        if column != time_column and (found := set(block.numbers(column)))
        if not names_bus(name := cell_at(heading, column))
        if found <= {0, 1} or not names_time(name)
    }
    levels = list(values)
    if len(levels) > MAX_CHANNELS:
        raise WaveformError(f"it has {len(levels)} channels, and the limit is {MAX_CHANNELS}")
    seen = set().union(*values.values())
    is_binary = seen <= {0, 1} and len(levels) >= width - 1
    if not levels or (_DECODED.search(" ".join(heading)) and not is_binary):
        raise WaveformError(_NOT_RAW)

    channels = [name_and_volts(cell_at(heading, n), cell_at(units, n)) for n in levels]
    if usual := stated_volts(settings, preamble):
        channels = [(name, scale or usual) for name, scale in channels]
    states_volts = [scale is not None for _, scale in channels]
    is_analogue = (
        any(states_volts)
        or not all(value.is_integer() for value in seen)
        or (step is not None and seen != {0, 1})
    )
    time, cells, times = "", [], []
    if time_column is not None:
        time = f"{cell_at(heading, time_column)} {cell_at(units, time_column)}".strip()
        cells, times = block.cells(time_column), block.numbers(time_column)
    unit = time_unit(time)
    # Quartus heads its samples' numbers with a unit, whatever its clock was.
    is_whole = len(times) > 1 and all(later - one == 1 for one, later in pairwise(times))
    numbers_rows = bool(is_whole and unit and (unit > _LONGEST_STEP or "unit:" in time.lower()))
    if time_column is None or (not unit and _is_index(time)):
        rate = 1 / step if step else stated_rate(preamble)
    else:  # A scope may save fewer points than it took, so its times say more than its rate.
        unit = unit or stated_time_unit(settings)
        rate = None if is_analogue else stated_rate(preamble)
    return TableLayout(
        block.delimiter,
        block.start,
        width,
        time_column,
        time,
        unit,
        levels,
        _names([name for name, _ in channels], settings, preamble, is_analogue=is_analogue),
        rate,
        [scale or 1.0 for _, scale in channels] if is_analogue else None,
        states_volts,
        _last_place(cells),
        any(0 < later - one <= _LONGEST_STEP for one, later in pairwise(times)),
        numbers_rows,
    )


def _find_block(lines: list[str]) -> _Block:
    """Returns the rows that are like the last of these lines, which are past any preamble."""
    texts = {place: line for place, line in enumerate(lines) if not _is_comment(line)}
    # A row is never one number with a decimal comma: "0,1" is two channels.
    marks = {n: next((m for m in _DELIMITERS if m in texts[n].strip()), ",") for n in texts}
    shapes = [
        (marks[place], columns)
        for place, line in texts.items()
        if (columns := _numeric(row := cells_of(line, marks[place]))) and not is_heading(row)
    ]
    if not shapes:
        if _DECODED.search("".join(lines)):
            raise WaveformError(_NOT_RAW)
        raise WaveformError(f"it has no rows of numbers, so it is not a waveform: {_FORMATS}")
    tally = Counter(shapes[-_ROWS_TO_SEE:])
    delimiter, columns = max(tally, key=lambda shape: (tally[shape], len(shape[1])))

    split = {place: row for place, line in texts.items() if (row := cells_of(line, delimiter))}
    rows, wanted = list(split.values()), set(columns)
    first = next(
        n for n, row in enumerate(rows) if wanted <= {*_numeric(row)} and not is_heading(row)
    )
    # Under a heading the rows start at once: a bad first row must not pass for a title.
    for earlier in reversed(range(first)):
        if is_heading(rows[earlier]) or is_under_heading(rows[earlier], [*columns]):
            first = earlier + 1
            break
        if wanted.isdisjoint(_numeric(rows[earlier])):
            break
    return _Block(delimiter, list(split)[first], list(columns), rows[:first], rows[first:])


def _numeric(row: Row) -> tuple[int, ...]:
    return tuple(column for column, cell in enumerate(row) if number(cell) is not None)


def _heading_and_units(block: _Block, *, has_step: bool) -> tuple[Row, Row]:
    above, units = list(block.above), []
    if above and is_under_heading(above[-1], block.columns):
        units = above.pop()
    heading = above[-1] if above else []
    if units:  # Then the row above may as well be the last of the settings.
        fits = len(heading) == len(units) and not any(":" in cell for cell in heading[1:2])
        return heading if fits or is_heading(heading) else [], units
    is_wide = len(heading) == len(block.rows[0]) or (has_step and len(heading) > len(block.rows[0]))
    return heading if is_wide or is_heading(heading) else [], units


def _time_column(block: _Block, heading: Row, units: Row) -> int | None:
    timed = [n for n, cell in enumerate(heading) if names_time(cell) and block.cells(n)]
    if timed:  # Times say more than the samples' numbers do.
        return min(timed, key=lambda column: _is_index(heading[column]))
    first = block.columns[0]
    values = block.numbers(first)
    rises = sum(later > one for one, later in pairwise(values))
    is_rising = bool({*values} - {0, 1}) and rises >= 0.7 * (len(values) - 1)
    return first if is_rising or time_unit(cell_at(units, first)) else None


def _is_index(time: str) -> bool:
    return bool(re.search(r"^(sample|index|nr$)|sequence", time, re.IGNORECASE))


def _names(headed: list[str], settings: list[Row], preamble: str, *, is_analogue: bool) -> Row:
    count = len(headed)
    if is_analogue:
        if all(headed) and len(set(headed)) == count and "waveform" not in headed[0].lower():
            return headed
        return listed_channels(settings, count) or [f"CH{n + 1}" for n in range(count)]
    listed = sigrok_names(preamble)
    return [
        name if name.lower() not in ("", "logic") else cell_at(listed, n) or f"D{n}"
        for n, name in enumerate(headed)
    ]


def _last_place(cells: list[str]) -> Fraction | None:
    if any("e" in cell.lower() for cell in cells):
        return None
    decimals = (len(re.split("[.,]", cell + ".")[1]) for cell in cells)
    return Fraction(1, 10 ** min(max(decimals, default=0), 30))


def _is_comment(line: str) -> bool:
    """Tells whether a line is a comment, which a spreadsheet's #REF! is not."""
    return bool(re.match(r'[" ]*(;|,?#(?![A-Z/0]+[!?]|N/A)|META)', line))
