"""This reads CSV from logic analysers and oscilloscopes, block by block."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import numpy as np

from ws2812.arguments import argument

from ..text import open_text
from ..waveform import Ticks, Waveform, WaveformError
from .csv_layout import TableLayout, cells_of, find_layout, number
from .options import ReadOptions
from .sampling import (
    FROM_GRID,
    EdgeCollector,
    check_threshold,
    choose_rate,
    even_rate,
    grid_rate,
    slice_volts,
)

_HEAD_BYTES = 2**16
_HEAD_LINES = 300
_PICOSECOND = Fraction(1, 10**12)
_GRID_ROWS = _MOST_UNKNOWN_ROWS = 2**20
# Seconds. No LED line can be seen in samples that are this far apart.
_TOO_COARSE = 1e-3
_CELL = re.compile(r'[^\s,;|"]+')
_UNKNOWN = re.compile(r"[xuz]+h?", re.IGNORECASE)
_SAMPLE = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?|[\da-fxuz]+h|[01xuz]+", re.IGNORECASE)
_BLOCK = 2**22


def read_csv(path: Path, options: ReadOptions) -> list[Waveform]:
    with open_text(path) as file:
        head, unknown = _head_of(file)
        layout = find_layout(head)
        layout = replace(layout, preamble_lines=layout.preamble_lines + unknown)
        layout, assumptions = _with_unit(layout, options)
        lines = _read(file, layout, options)
    if unknown:
        assumptions += (
            f"It starts with unknown levels, so it is read from row {unknown + 1:,} on.",
        )
    return [replace(line, assumptions=assumptions + line.assumptions) for line in lines]


def _head_of(file: TextIO) -> tuple[list[str], int]:
    """Returns a file's first lines without the rows of X that start its samples, and their number.

    They end where the last channel becomes known. One that never does is no channel.
    """
    lines = iter(lambda: file.readline(_HEAD_BYTES), "")
    head = list(islice(lines, _HEAD_LINES))
    start = next((n for n, line in enumerate(head) if n and _unknown_cells(line)), None)
    if start is None or _is_sample(head[start - 1]):
        return head, 0
    skipped, fewest = 0, _unknown_cells(head[start])
    for row, line in enumerate(islice(chain(head[start:], lines), _MOST_UNKNOWN_ROWS)):
        if _is_sample(line) and (count := _unknown_cells(line)) < fewest:
            skipped, fewest = row, count
        if not fewest:
            break
    file.seek(0)
    lines = iter(lambda: file.readline(_HEAD_BYTES), "")
    return [*islice(lines, start), *islice(lines, skipped, skipped + _HEAD_LINES)], skipped


def _is_sample(line: str) -> bool:
    """Tells by two cells whether a line is a sample, since later columns may hold notes."""
    cells = _CELL.findall(line)[:2]
    return bool(cells) and all(map(_SAMPLE.fullmatch, cells))


def _unknown_cells(line: str) -> int:
    return sum(map(bool, map(_UNKNOWN.fullmatch, _CELL.findall(line)))) if _is_sample(line) else 0


def _with_unit(layout: TableLayout, options: ReadOptions) -> tuple[TableLayout, tuple[str, ...]]:
    """Gives a unit to times that state none, and returns the layout and its assumptions."""
    timescale = options.timescale
    if layout.numbers_rows and options.sample_rate:
        said = f"Its times only count the rows, so their heading, {layout.time!r}, was overruled."
        return replace(layout, unit=None), (said,)
    if layout.numbers_rows and (layout.unit or 0) >= _TOO_COARSE:
        raise WaveformError(
            f"its times only count the rows. Give their rate with {argument('sample_rate')}"
        )
    needs_one = not (layout.unit or layout.counts_samples)
    if timescale is not None and not needs_one:
        raise WaveformError(
            f"it has no times without a unit, so {argument('timescale')} does not apply"
        )
    if timescale is not None:
        return replace(layout, unit=timescale), ()
    if needs_one and layout.fits_seconds:
        said = "Its times have no unit, and were assumed to be seconds. "
        said += f"{argument('timescale')} gives another."
        return replace(layout, unit=Fraction(1)), (said,)
    return layout, ()


def _read(file: TextIO, layout: TableLayout, options: ReadOptions) -> list[Waveform]:
    if layout.volts:
        return _read_volts(file, layout, options)
    try:
        return _read_levels(file, layout, options.sample_rate)
    except NotBinaryError as error:
        # Saleae heads volts as it does levels. Whole numbers, though, are a count or a slip.
        in_volts = replace(layout, volts=[1.0] * len(layout.levels))
        if all((rows == np.rint(rows)).all() for _, rows in _blocks(file, in_volts)):
            raise error from None
        return _read_volts(file, in_volts, options)


def _blocks(file: TextIO, layout: TableLayout) -> Iterator[tuple[np.ndarray | None, np.ndarray]]:
    file.seek(0)
    for _ in range(layout.preamble_lines):
        file.readline(_HEAD_BYTES)
    return blocks(file, layout)


def _read_levels(file: TextIO, layout: TableLayout, sample_rate: Fraction | None) -> list[Waveform]:
    rate = choose_rate(layout.rate, sample_rate)
    tick, ticks_per_step = _time_base(layout, layout.rate or sample_rate)
    collector, early, end = EdgeCollector(), np.zeros(0, np.int64), 0
    for times, levels in _blocks(file, layout):
        ticks = None if times is None else _ticks(times, ticks_per_step, tick)
        collector.add(np.packbits(levels, axis=1, bitorder="little"), ticks)
        end = collector.rows if ticks is None else int(ticks[-1])
        if ticks is not None and len(early) < _GRID_ROWS:
            early = np.concatenate([early, ticks])

    start = int(early[0]) if len(early) else 0
    if end == start:
        raise WaveformError("it holds a single moment in time. Is the file cut off?")
    try:
        lines = [
            collector.waveform(channel, name, tick=tick, start=start, end=end)
            for channel, name in enumerate(layout.names)
        ]
    except WaveformError:
        raise WaveformError(
            "a channel changes twice at the same time. Has a spreadsheet rounded the times?"
        ) from None
    rate = rate or _rate_of_grid(np.unique(early), layout)
    return [line.sampled_at(*rate) for line in lines]


def _read_volts(file: TextIO, layout: TableLayout, options: ReadOptions) -> list[Waveform]:
    tick, ticks_per_step = _time_base(layout, layout.rate or options.sample_rate)
    parts = list(_blocks(file, layout))
    count = sum(len(rows) for _, rows in parts)
    if count < 2:
        raise WaveformError("it holds a single moment in time. Is the file cut off?")
    times = [_ticks(times, ticks_per_step, tick) for times, _ in parts if times is not None]
    ticks = np.concatenate(times) if times else np.arange(count)
    own_rate = even_rate(ticks, tick)
    if options.sample_rate and options.sample_rate > own_rate * Fraction(101, 100):
        choose_rate(own_rate, options.sample_rate)  # Its rows cannot be finer than they are.
    rate = choose_rate(layout.rate, options.sample_rate) or (own_rate, FROM_GRID)

    channels = []
    for column, scale in enumerate(layout.volts or ()):
        volts = np.concatenate([rows[:, column] for _, rows in parts]) * np.float32(scale)
        in_range = volts[np.isfinite(volts)]
        channels.append(volts.clip(in_range.min(initial=0), in_range.max(initial=0)))
    if options.threshold is not None:
        check_threshold(channels, options.threshold)
    shift = round(int(ticks[0]) * tick * own_rate)
    lines = [
        Waveform(
            name,
            (sliced := slice_volts(volts, options.threshold)).edges + shift,
            tick=1 / own_rate,
            start=shift,
            end=shift + count - 1,
            initial=sliced.initial,
            high_volts=round(sliced.high_volts, 3),
            rise_ns=sliced.rise and round(sliced.rise * 1e9 / own_rate, 1),
        ).sampled_at(*rate)
        for name, volts in zip(layout.names, channels, strict=True)
    ]
    is_whole = [bool((volts == np.rint(volts)).all()) for volts in channels]
    said = "Its samples are whole numbers with no unit, so they were not taken for volts."
    return [
        replace(line, high_volts=None, assumptions=(said,)) if whole and not stated else line
        for line, whole, stated in zip(lines, is_whole, layout.states_volts, strict=True)
    ]


def _time_base(layout: TableLayout, rate: Fraction | None) -> tuple[Fraction, float]:
    """Returns the tick to count in, and how many of them a 1 in the time column is."""
    heading = layout.time.strip().lower()
    if layout.unit and not (rate and _is_sigroks(heading)):
        return _PICOSECOND, float(layout.unit / _PICOSECOND)
    if rate is None:
        if layout.counts_samples:
            raise WaveformError(
                f"it has no times and no sample rate; give one with {argument('sample_rate')}"
            )
        raise WaveformError(
            f"its time column has no unit. Give one, like {argument('timescale')} 1us, or if "
            f"sigrok wrote it, give {argument('sample_rate')}"
        )
    if layout.counts_samples:
        return 1 / rate, 1.0
    # sigrok adds up a period that it has cut to a whole number, so only the count is right.
    per_second = next(1000**power for power in range(6) if 1000**power >= rate)
    return 1 / rate, 1 / (per_second // rate)


def _is_sigroks(heading: str) -> bool:
    return bool(re.fullmatch(r"(milli|micro|nano|pico)seconds", heading))


def _ticks(times: np.ndarray, ticks_per_step: float, tick: Fraction) -> Ticks:
    if np.abs(times).max() >= 2**53 / ticks_per_step:
        raise WaveformError(
            f"a time of {np.abs(times).max():g} is too large to hold to a nanosecond; "
            f"export times from the start of the capture"
        )
    scaled = times * ticks_per_step
    ticks = np.rint(scaled)
    if tick != _PICOSECOND and np.abs(scaled - ticks).max() > 1e-4:
        raise WaveformError(
            f"its times are not whole samples at that rate. Give their unit with "
            f"{argument('timescale')}"
        )
    return ticks.astype(np.int64)


def _rate_of_grid(times: Ticks, layout: TableLayout) -> tuple[Fraction, str]:
    # The first and last rows mark where the export was cut, which need not be on the grid.
    printed = (
        layout.resolution * layout.unit / _PICOSECOND if layout.resolution and layout.unit else None
    )
    rate = grid_rate(times[1:-1] if len(times) > 8 else times, printed)
    if _is_sigroks(layout.time.lower()) and rate % 1000:
        raise WaveformError(
            "sigrok rounds its time column down, and the sample rate that would correct it is "
            f"missing; give it with {argument('sample_rate')}"
        )
    return rate, FROM_GRID


class NotBinaryError(WaveformError):
    """A channel has a number that is neither 0 nor 1."""


def blocks(file: TextIO, layout: TableLayout) -> Iterator[tuple[np.ndarray | None, np.ndarray]]:
    """Yields each block's times, if the file has any, and its levels."""
    line = layout.preamble_lines + 1
    timed = layout.timed
    latest, kind = -np.inf, np.float32 if layout.volts else np.uint8
    while text := file.read(_BLOCK):
        text += file.readline(_BLOCK)
        is_bare = len(layout.levels) == layout.width and not layout.volts
        rows = _fixed_width(text, layout) if is_bare else None
        if rows is None:
            rows = _clean(text, layout, latest)
        if rows is None:
            rows = _careful(text, layout, line, latest)
        line += text.count("\n")
        if len(rows):
            latest = rows[-1, 0] if timed else latest
            yield (rows[:, 0] if timed else None), rows[:, timed:].astype(kind)


def _fixed_width(text: str, layout: TableLayout) -> np.ndarray | None:
    """Reads rows that all have one length, as sigrok's do, with no need to parse numbers."""
    characters = np.frombuffer(text.encode(), np.uint8)
    if len(characters) % (2 * layout.width):
        return None
    rows = characters.reshape(-1, 2 * layout.width)
    levels = rows[:, 0::2] - np.uint8(ord("0"))
    between = np.frombuffer((layout.delimiter * (layout.width - 1) + "\n").encode(), np.uint8)
    return levels if levels.max() <= 1 and (rows[:, 1::2] == between).all() else None


def _clean(text: str, layout: TableLayout, latest: float) -> np.ndarray | None:
    if text.isspace():
        return None
    text = text if layout.delimiter == "," else text.replace(",", ".")
    columns = layout.used if layout.volts or len(layout.used) < layout.width else None
    try:
        rows = np.loadtxt(
            io.StringIO(text), delimiter=layout.delimiter, comments=None, ndmin=2, usecols=columns
        )
    except ValueError:
        return None
    timed = layout.timed
    if columns:
        # Spare commas in every row are decimal marks, and the careful way will say so.
        first = cells_of(text.lstrip().partition("\n")[0], layout.delimiter)
        if len(first) > layout.width or not (np.abs(rows) < 1e30).all():
            return None
    elif rows.shape[1] == layout.width:
        rows = rows[:, layout.used]
    else:
        return None
    if not layout.volts and not np.isin(rows[:, timed:], (0, 1)).all():
        return None
    if timed and not (
        np.isfinite(rows[:, 0]).all() and np.diff(rows[:, 0], prepend=latest).min() >= 0
    ):
        return None
    return rows


def _careful(text: str, layout: TableLayout, first_line: int, latest: float) -> np.ndarray:
    timed = layout.timed
    rows = []
    for line, content in enumerate(text.split("\n"), first_line):
        cells = cells_of(content.strip("\x1a"), layout.delimiter)
        # A scope may give times with no samples, before and after its record.
        is_blank = layout.volts and timed and len(cells) == 1 and layout.delimiter in content
        if not cells or is_blank:
            continue
        if not max(layout.used) < len(cells) <= layout.width:
            raise WaveformError(
                f"line {line} has {len(cells)} of {layout.width} columns: {content[:40]!r}. "
                f"Is the file cut off?"
            )
        cells = [cells[column] for column in layout.used]
        row = [number(cell) for cell in cells]
        if layout.volts:
            row[timed:] = [_volts(cell, line) for cell in cells[timed:]]
        for name, cell, level in zip(layout.names, cells[timed:], row[timed:], strict=True):
            if not layout.volts and level not in (0, 1):
                raise (WaveformError if level is None else NotBinaryError)(
                    f"line {line} has {cell[:40]!r} for {name}, where a waveform has 0 or 1. "
                    f"Is it a decoded table?"
                )
        if timed:
            if row[0] is None or not np.isfinite(row[0]):
                raise WaveformError(f"line {line} has {cells[0][:40]!r} where a time should be")
            if row[0] < latest:
                raise WaveformError(
                    f"time runs backwards on line {line}: {cells[0]} after {latest:g}"
                )
            latest = row[0]
        rows.append(row)
    return np.array(rows, float).reshape(-1, len(layout.used))


def _volts(cell: str, line: int) -> float:
    value = number(cell)
    if value is None or 1e30 < abs(value) < np.inf:
        raise WaveformError(f"line {line} has {cell[:40]!r} where volts should be")
    return value
