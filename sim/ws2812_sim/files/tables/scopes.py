"""The headings that oscilloscopes write. Each gives a layout of volts, or None."""

import re
from collections.abc import Iterator
from fractions import Fraction

from ...waveform import WaveformError
from .layout import DELIMITERS, Layout, cells_of, number

_TIME_UNIT = re.compile(r"[(\[]?\s*(seconds?|[munµμp]?s)\s*[)\]]?", re.IGNORECASE)
_VOLT_UNIT = re.compile(r"[(\[]?\s*(m?)(v|volts?|value)\s*[)\]]?", re.IGNORECASE)
_VOLTS_IN_NAME = re.compile(r"(.*?)\s*(?:[(\[](m?)V[)\]]|(?<=\d)V|-Analog)", re.IGNORECASE)

Rows = list[list[str]]


def scope_layout(lines: list[str]) -> Layout | None:
    for delimiter in DELIMITERS.strip():
        if any(delimiter in line for line in lines[:3]):
            rows = [cells_of(line, delimiter) for line in lines]
            for place, row in enumerate(rows):
                if len(row) > 1 and (found := next(_layouts(rows, place, delimiter), None)):
                    return found
    return None


def _layouts(rows: Rows, place: int, delimiter: str) -> Iterator[Layout]:
    row, lower = rows[place], [cell.lower() for cell in rows[place]]
    following = next((n for n in range(place + 1, len(rows)) if rows[n]), place)

    def layout(
        first: int,
        time: str,
        names: list[str],
        *,
        column: int = 0,
        step: str | None = None,
        milli: list[bool] | None = None,
    ) -> Layout:
        levels = list(range(column + bool(time), column + bool(time) + len(names)))
        volts = [0.001 if small else 1.0 for small in milli or [False] * len(names)]
        rate = None if step is None else _rate(step)
        time_column = column if time else None
        return Layout(
            delimiter, first, levels[-1] + 1, time_column, time, levels, names, rate, volts
        )

    # Rigol's DS1000Z and others: sample numbers, with their step in the second row.
    if lower[0] == "x" and "increment" in lower[3:]:
        step = "".join(rows[following][lower.index("increment") :][:1])
        yield layout(following + 1, "sample", row[1 : lower.index("increment") - 1], step=step)
    # Rigol's DHO: no time column.
    steps = [cell.partition("=")[2] for cell in lower if cell.startswith("tinc")]
    if steps and (names := [cell.removesuffix("V") for cell in row if "=" not in cell]):
        yield layout(place + 1, "", names, step=steps[0])
    # Tektronix's TDS: settings in the first three columns, beside the samples.
    if lower[0] == "record length" and len(row) == 5 and None not in map(number, row[3:]):
        yield layout(place, "Time [s]", _setting(rows, "source")[:1] or ["CH1"], column=3)
    # A row of units: under the names (PicoScope, older Rigols), or under settings (Siglent).
    units = [_VOLT_UNIT.fullmatch(cell) for cell in row[1:]]
    if (time := _TIME_UNIT.fullmatch(row[0])) and all(units):
        above = [one[1:] for one in rows[:place] if one][-1:]
        known = [_setting(rows[:place], "source"), *above, [f"CH{n}" for n in range(1, len(row))]]
        names = next(names for names in known if len(names) == len(units))
        milli = [bool(unit and unit[1]) for unit in units]
        yield layout(place + 1, f"Time [{time[1]}]", names, milli=milli)
    # Tektronix's later models: TIME, in seconds, under their settings.
    if lower[0] == "time" and any(
        _setting(rows[:place], key) for key in ("model", "sample interval")
    ):
        yield layout(place + 1, "Time [s]", row[1:])
    # A unit in each name: Rigol's screen export, and Saleae's Logic 1.
    named = [_VOLTS_IN_NAME.fullmatch(cell) for cell in row[1:]]
    if lower[0].startswith("time") and all(named):
        found = [match for match in named if match]
        yield layout(place + 1, row[0], [m[1] for m in found], milli=[bool(m[2]) for m in found])


def _setting(rows: Rows, key: str) -> list[str]:
    return next((row[1:] for row in rows if row and row[0].lower() == key), [])


def _rate(step: str) -> Fraction:
    seconds = number(step.strip())
    if not seconds or not 1e-13 < seconds < 1:
        raise WaveformError(f"it states a time of {step.strip()[:20]!r} from sample to sample")
    return 1 / Fraction(str(seconds))
