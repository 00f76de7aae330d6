"""What the words above a table say: units, names, and the time from sample to sample."""

import re
from fractions import Fraction

from ...waveform import WaveformError
from .cells import Row, cell_at, number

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
    """Whether it surely heads the columns."""
    return "logic" in map(str.lower, row) or (len(row) > 1 and any(map(names_time, row)))


def is_under_heading(row: Row, columns: list[int]) -> bool:
    """Whether it gives the columns' units or radixes, and so not their names."""
    cells = [cell_at(row, column) for column in columns]
    is_radix = cell_at(row, 0).lower().startswith("radix")
    has_time = len(cells) > 1 and (time_unit(cells[0]) or cells[0].lower() == "sequence")
    return is_radix or all(map(_VOLTS.fullmatch, cells[bool(has_time) :]))


def name_and_volts(name: str, unit: str) -> tuple[str, float | None]:
    """A channel's bare name, and the volts in a 1 of it if its name or its unit says."""
    named, given = _VOLTS_IN_NAME.fullmatch(name), _VOLTS.fullmatch(unit)
    prefix = given[1] if given else named[2] or "" if named else None
    return named[1] if named else name, None if prefix is None else 0.001 if prefix else 1.0


def listed_channels(rows: list[Row], count: int) -> list[str]:
    """Names such as CH1 from a row of their own, if there is one with `count` of them."""
    for row in rows:
        if len(names := list(filter(_CHANNEL.fullmatch, row))) == count:
            return names
    return []


def stated_time_unit(rows: list[Row]) -> Fraction | None:
    units = (cell_at(row, 1) for row in rows if cell_at(row, 0).lower() == "horizontal units")
    return time_unit(next(units, ""))


def stated_volts(rows: list[Row], preamble: str) -> float | None:
    """The volts in a 1 of every channel, if the settings say. A Hantek writes millivolts."""
    if re.search(r"(?im)^\W*#voltbase=", preamble):
        return 0.001
    units = (cell_at(row, 1) for row in rows if _VERTICAL_UNITS.fullmatch(cell_at(row, 0)))
    volts = name_and_volts("", next(units, ""))[1]
    return None if volts == 1 else volts  # Scopes say V here even if they save counts.


def stated_step(rows: list[Row]) -> Fraction | None:
    """The seconds between samples, which stand in the cell that says so, beside it or under it."""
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
    """sigrok heads every column "logic", and has the names in a comment."""
    listed = re.search(r"channels \(\d+/\d+\):(.*)", preamble, re.I)
    names = re.findall(r'[^,;|\t"\s][^,;|\t"]*', listed[1]) if listed else []
    return [name.strip() for name in names]
