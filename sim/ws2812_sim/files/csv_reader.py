"""Reads CSV from Saleae Logic 1 and 2, sigrok and DSView."""

import re
from fractions import Fraction
from itertools import islice
from pathlib import Path

import numpy as np

from ..waveform import Ticks, Waveform, WaveformError
from .csv_layout import Layout, find_layout
from .csv_rows import blocks
from .rates import FROM_GRID, choose_rate, grid_rate
from .samples import EdgeCollector
from .text import encoding_of

_HEAD_BYTES = 2**16
_HEAD_LINES = 300
_PICOSECOND = Fraction(1, 10**12)
_GRID_ROWS = 2**20


def read_csv(path: Path, sample_rate: Fraction | None) -> list[Waveform]:
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(_HEAD_BYTES))
    with path.open(encoding=encoding, errors="replace") as file:
        layout = find_layout(list(islice(iter(lambda: file.readline(4096), ""), _HEAD_LINES)))
        rate = choose_rate(layout.rate, sample_rate)
        tick, ticks_per_step = _time_base(layout, layout.rate or sample_rate)
        file.seek(0)
        for _ in range(layout.preamble_lines):
            file.readline(4096)

        collector, early, end = EdgeCollector(), np.zeros(0, np.int64), 0
        for times, levels in blocks(file, layout):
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


def _time_base(layout: Layout, rate: Fraction | None) -> tuple[Fraction, float]:
    """The tick to count in, and how many of them a 1 in the time column is."""
    heading = layout.time.strip().lower()
    if layout.unit and not (rate and _is_sigroks(heading)):
        return _PICOSECOND, float(layout.unit / _PICOSECOND)
    if rate is None:
        if not layout.timed or heading.startswith("sample"):
            raise WaveformError("it has no times and no sample rate; give one with --sample-rate")
        raise WaveformError(
            "its time column has no unit. Head it like 'Time [s]', or if sigrok wrote it, "
            "give --sample-rate"
        )
    if not layout.timed or heading.startswith("sample"):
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
            "its times are not whole samples at that rate. Head the column like 'Time [s]'"
        )
    return ticks.astype(np.int64)


def _rate_of_grid(times: Ticks, layout: Layout) -> tuple[Fraction, str]:
    # The first and last rows mark where the export was cut, which need not be on the grid.
    rate = grid_rate(times[1:-1] if len(times) > 8 else times)
    if _is_sigroks(layout.time.lower()) and rate % 1000:
        raise WaveformError(
            "sigrok rounds its time column down, and the sample rate that would correct it is "
            "missing; give it with --sample-rate"
        )
    return rate, FROM_GRID
