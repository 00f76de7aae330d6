"""Reads VCD, with NumPy alone: that installs anywhere, and keeps up with a large file."""

import os
import re
from collections import defaultdict, deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...waveform import Ticks, Waveform, WaveformError
from ..limits import check_edges
from ..request import Request
from .variables import UNKNOWN, Dump, Variable
from .vcd_header import read_header
from .vcd_tokens import MARGIN, Block, Parser, backwards

_BLOCK = 2**19
_LONGEST_LINE = 2**26
_COMMENT = re.compile(rb"(?s)(?<!\S)\$comment\s.*?\$end(?!\S)")
_THREADS = min(os.cpu_count() or 1, 4)


def read_vcd(path: Path, request: Request) -> list[Waveform]:
    with path.open("rb") as file:
        header = read_header(file)
        tick = request.timescale or header.tick
        if tick is None:
            raise WaveformError(
                "it has no $timescale, so its times have no unit; give one, like --timescale 1ns"
            )
        parser, histories = Parser(header.widths), _Histories()
        body = file.tell()
        try:
            # Each variable costs a block a few NumPy calls, so many variables call for large ones.
            size = min(_BLOCK + 2048 * len(header.widths), 16 * _BLOCK)
            for block in _parsed(parser, _texts(file, size)):
                histories.add(block)
        except WaveformError as error:
            if _is_last_lines_fault(file, body, parser, histories.end):
                raise WaveformError(
                    "it is a VCD file that is cut off inside its last line"
                ) from None
            raise error from None
    if histories.is_empty:
        raise WaveformError("it is a VCD file that is cut off before its first value")
    variables = [
        Variable(one.scope, one.name, one.numbers, partial(histories.of, parser.numbers[one.code]))
        for one in header.declarations
    ]
    dump = Dump(
        variables, tick, histories.start or 0, histories.end, header.rate, histories.switches
    )
    return dump.lines(request)


def _texts(file: BinaryIO, size: int) -> Iterator[bytes]:
    """Blocks that end just before a time, or at least with a line, and have no comments."""
    spare = b""
    while more := file.read(size):
        text = spare + more
        if b"$" in text:
            text = _COMMENT.sub(b" ", text)
        open_comment = text.find(b"$comment") if b"$" in text else -1
        limit = len(text) if open_comment < 0 else open_comment
        cut = max(text.rfind(b"\n#", 0, limit), 0) or max(text.rfind(b"\n", 0, limit), 0)
        cut = cut or max(text.rfind(b"\r", 0, limit), 0)
        yield b"".join([MARGIN, memoryview(text)[:cut], MARGIN])
        spare = text[cut:]
        if len(spare) > _LONGEST_LINE:
            raise WaveformError("it is a damaged VCD file: a line or a comment never ends")
    yield MARGIN + spare.partition(b"$comment")[0].rstrip(b"\x1a") + MARGIN


def _parsed(parser: Parser, texts: Iterator[bytes]) -> Iterator[Block]:
    with ThreadPoolExecutor(_THREADS) as pool:
        waiting: deque[Future[Block]] = deque()
        for text in texts:
            waiting.append(pool.submit(parser.parse, text))
            if len(waiting) > _THREADS:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def _is_last_lines_fault(file: BinaryIO, body: int, parser: Parser, latest: int) -> bool:
    """Whether the file stops inside a line that makes no sense as it stands."""
    file.seek(max(file.seek(0, os.SEEK_END) - 4096, body))
    line = file.read().rpartition(b"\n")[2]
    try:
        time = parser.parse(MARGIN + line + MARGIN).last_time
    except WaveformError:
        return True
    return time is not None and time < latest


class _Histories:
    """Each variable's changes, gathered block by block."""

    def __init__(self) -> None:
        self.start: int | None = None
        self.end = 0
        self.switches: list[tuple[int, bool]] = []
        self._pieces: dict[int, list[tuple[Ticks, np.ndarray]]] = defaultdict(list)
        self._counts: dict[int, int] = defaultdict(int)

    @property
    def is_empty(self) -> bool:
        return not self._pieces

    def add(self, block: Block) -> None:
        if block.first_time is not None and block.first_time < self.end:
            raise backwards(self.end, block.first_time)
        for number, (times, levels) in block.changes.items():
            if times[0] < 0:
                times[times < 0] = self.end
                self.start = self.start or 0
            self._pieces[number].append((times, levels))
            self._counts[number] += len(times)
        self.switches += ((max(time, self.end), is_on) for time, is_on in block.switches)
        self.start = block.first_time if self.start is None else self.start
        self.end = self.end if block.last_time is None else block.last_time

    def of(self, number: int, bit: int, limit: int | None) -> tuple[Ticks, np.ndarray]:
        pieces = self._pieces[number]
        if not pieces:
            return np.zeros(0, np.int64), np.zeros(0, np.uint8)
        if len(pieces) > 1 and len(pieces[0][0]) < (limit or self._counts[number]):
            pieces[:] = [_joined(pieces, self._counts[number])]
        times, levels = (part[:limit] for part in pieces[0])
        check_edges(len(times))
        if levels.ndim > 1:
            high, unknown = (levels[:, :, bit // 8] >> bit % 8 & 1).T
            levels = high + UNKNOWN * unknown
        return times, levels


def _joined(pieces: list[tuple[Ticks, np.ndarray]], count: int) -> tuple[Ticks, np.ndarray]:
    """Empties `pieces` as it goes, so that a long signal is not in memory twice."""
    times = np.empty(count, np.int64)
    levels = np.empty((count, *pieces[0][1].shape[1:]), np.uint8)
    while pieces:
        piece = pieces.pop()
        place = slice(count - len(piece[0]), count)
        times[place], levels[place] = piece
        count = place.start
    return times, levels
