"""Reads CSV: levels from logic analysers, and volts from oscilloscopes."""

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import numpy as np

from ...waveform import Ticks, Waveform, WaveformError
from ..rates import FROM_GRID, choose_rate, even_rate, grid_rate
from ..request import Request
from ..samples import EdgeCollector
from ..text import encoding_of
from .layout import Layout, find_layout
from .rows import NotBinaryError, blocks
from .slicer import check_threshold, slice_volts

_HEAD_BYTES = 2**16
_HEAD_LINES = 300
_PICOSECOND = Fraction(1, 10**12)
_GRID_ROWS = _MOST_UNKNOWN_ROWS = 2**20
# Seconds. No LED line can be seen in samples that are this far apart.
_TOO_COARSE = 1e-3
_CELL = re.compile(r'[^\s,;|"]+')
_UNKNOWN = re.compile(r"[xuz]+h?", re.IGNORECASE)
_SAMPLE = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?|[\da-fxuz]+h|[01xuz]+", re.IGNORECASE)


def read_csv(path: Path, request: Request) -> list[Waveform]:
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(_HEAD_BYTES))
    with path.open(encoding=encoding, errors="replace") as file:
        head, unknown = _head_of(file)
        layout = find_layout(head)
        layout = replace(layout, preamble_lines=layout.preamble_lines + unknown)
        layout, assumptions = _with_unit(layout, request)
        lines = _read(file, layout, request)
    if unknown:
        assumptions += (
            f"It starts with unknown levels, so it is read from row {unknown + 1:,} on.",
        )
    return [replace(line, assumptions=assumptions + line.assumptions) for line in lines]


def _head_of(file: TextIO) -> tuple[list[str], int]:
    """Its first lines without the rows of X that the samples start with, and how many those are.

    They end where the last channel becomes known. One that never does is no channel.
    """
    lines = iter(lambda: file.readline(_HEAD_BYTES), "")
    head = list(islice(lines, _HEAD_LINES))
    start = next((n for n, line in enumerate(head) if n and _unknown_cells(line)), None)
    if start is None or _is_sample(head[start - 1]):
        return head, 0
    skipped, fewest = 0, _unknown_cells(head[start])
    for number, line in enumerate(islice(chain(head[start:], lines), _MOST_UNKNOWN_ROWS)):
        if _is_sample(line) and (count := _unknown_cells(line)) < fewest:
            skipped, fewest = number, count
        if not fewest:
            break
    file.seek(0)
    lines = iter(lambda: file.readline(_HEAD_BYTES), "")
    return [*islice(lines, start), *islice(lines, skipped, skipped + _HEAD_LINES)], skipped


def _is_sample(line: str) -> bool:
    """Later columns may hold notes."""
    cells = _CELL.findall(line)[:2]
    return bool(cells) and all(map(_SAMPLE.fullmatch, cells))


def _unknown_cells(line: str) -> int:
    return sum(map(bool, map(_UNKNOWN.fullmatch, _CELL.findall(line)))) if _is_sample(line) else 0


def _with_unit(layout: Layout, request: Request) -> tuple[Layout, tuple[str, ...]]:
    """The layout with a unit for times that state none, and what had to be assumed for that."""
    timescale = request.timescale
    if layout.numbers_rows and request.sample_rate:
        said = f"Its times only count the rows, so their heading, {layout.time!r}, was overruled."
        return replace(layout, unit=None), (said,)
    if layout.numbers_rows and (layout.unit or 0) >= _TOO_COARSE:
        raise WaveformError("its times only count the rows. Give their rate with --sample-rate")
    needs_one = not (layout.unit or layout.counts_samples)
    if timescale is not None and not needs_one:
        raise WaveformError("it has no times without a unit, so --timescale does not apply")
    if timescale is not None:
        return replace(layout, unit=timescale), ()
    if needs_one and layout.fits_seconds:
        said = "Its times have no unit, and were assumed to be seconds. --timescale gives another."
        return replace(layout, unit=Fraction(1)), (said,)
    return layout, ()


def _read(file: TextIO, layout: Layout, request: Request) -> list[Waveform]:
    if layout.volts:
        return _read_volts(file, layout, request)
    try:
        return _read_levels(file, layout, request.sample_rate)
    except NotBinaryError as error:
        # Saleae heads volts as it does levels. Whole numbers, though, are a count or a slip.
        in_volts = replace(layout, volts=[1.0] * len(layout.levels))
        if all((rows == np.rint(rows)).all() for _, rows in _blocks(file, in_volts)):
            raise error from None
        return _read_volts(file, in_volts, request)


def _blocks(file: TextIO, layout: Layout) -> Iterator[tuple[np.ndarray | None, np.ndarray]]:
    file.seek(0)
    for _ in range(layout.preamble_lines):
        file.readline(_HEAD_BYTES)
    return blocks(file, layout)


def _read_levels(file: TextIO, layout: Layout, sample_rate: Fraction | None) -> list[Waveform]:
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
            collector.waveform(number, name, tick=tick, start=start, end=end)
            for number, name in enumerate(layout.names)
        ]
    except WaveformError:
        raise WaveformError(
            "a channel changes twice at the same time. Has a spreadsheet rounded the times?"
        ) from None
    rate = rate or _rate_of_grid(np.unique(early), layout)
    return [line.sampled_at(*rate) for line in lines]


def _read_volts(file: TextIO, layout: Layout, request: Request) -> list[Waveform]:
    tick, ticks_per_step = _time_base(layout, layout.rate or request.sample_rate)
    parts = list(_blocks(file, layout))
    count = sum(len(rows) for _, rows in parts)
    if count < 2:
        raise WaveformError("it holds a single moment in time. Is the file cut off?")
    times = [_ticks(times, ticks_per_step, tick) for times, _ in parts if times is not None]
    ticks = np.concatenate(times) if times else np.arange(count)
    own_rate = even_rate(ticks, tick)
    if request.sample_rate and request.sample_rate > own_rate * Fraction(101, 100):
        choose_rate(own_rate, request.sample_rate)  # Its rows cannot be finer than they are.
    rate = choose_rate(layout.rate, request.sample_rate) or (own_rate, FROM_GRID)

    channels = []
    for column, scale in enumerate(layout.volts or ()):
        volts = np.concatenate([rows[:, column] for _, rows in parts]) * np.float32(scale)
        in_range = volts[np.isfinite(volts)]
        channels.append(volts.clip(in_range.min(initial=0), in_range.max(initial=0)))
    if request.threshold is not None:
        check_threshold(channels, request.threshold)
    shift = round(int(ticks[0]) * tick * own_rate)
    lines = [
        Waveform(
            name,
            (sliced := slice_volts(volts, request.threshold)).edges + shift,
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


def _time_base(layout: Layout, rate: Fraction | None) -> tuple[Fraction, float]:
    """The tick to count in, and how many of them a 1 in the time column is."""
    heading = layout.time.strip().lower()
    if layout.unit and not (rate and _is_sigroks(heading)):
        return _PICOSECOND, float(layout.unit / _PICOSECOND)
    if rate is None:
        if layout.counts_samples:
            raise WaveformError("it has no times and no sample rate; give one with --sample-rate")
        raise WaveformError(
            "its time column has no unit. Give one, like --timescale 1us, or if sigrok wrote it, "
            "give --sample-rate"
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
            "its times are not whole samples at that rate. Give their unit with --timescale"
        )
    return ticks.astype(np.int64)


def _rate_of_grid(times: Ticks, layout: Layout) -> tuple[Fraction, str]:
    # The first and last rows mark where the export was cut, which need not be on the grid.
    printed = (
        layout.resolution * layout.unit / _PICOSECOND if layout.resolution and layout.unit else None
    )
    rate = grid_rate(times[1:-1] if len(times) > 8 else times, printed)
    if _is_sigroks(layout.time.lower()) and rate % 1000:
        raise WaveformError(
            "sigrok rounds its time column down, and the sample rate that would correct it is "
            "missing; give it with --sample-rate"
        )
    return rate, FROM_GRID
