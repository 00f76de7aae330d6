"""Reads the rows of a CSV file in blocks: quickly where they are clean, carefully where not."""

import io
from collections.abc import Iterator
from typing import TextIO

import numpy as np

from ...waveform import WaveformError
from .cells import cells_of, number
from .layout import Layout

_BLOCK = 2**22


class NotBinaryError(WaveformError):
    """A channel has a number that is neither 0 nor 1."""


def blocks(file: TextIO, layout: Layout) -> Iterator[tuple[np.ndarray | None, np.ndarray]]:
    """Each block's times, if the file has any, and its levels."""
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


def _fixed_width(text: str, layout: Layout) -> np.ndarray | None:
    """sigrok writes a row for every sample, all of one length: no need to parse numbers."""
    characters = np.frombuffer(text.encode(), np.uint8)
    if len(characters) % (2 * layout.width):
        return None
    rows = characters.reshape(-1, 2 * layout.width)
    levels = rows[:, 0::2] - np.uint8(ord("0"))
    between = np.frombuffer((layout.delimiter * (layout.width - 1) + "\n").encode(), np.uint8)
    return levels if levels.max() <= 1 and (rows[:, 1::2] == between).all() else None


def _clean(text: str, layout: Layout, latest: float) -> np.ndarray | None:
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


def _careful(text: str, layout: Layout, first_line: int, latest: float) -> np.ndarray:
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
