"""This reads VCD with NumPy alone, which installs anywhere and keeps up with a large file.

The values are parsed in blocks, on several threads, with no Python step for each value.
"""

import os
import re
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ws2812.arguments import argument

from ..waveform import Ticks, Waveform, WaveformError
from .dump import LEVELS, UNKNOWN, Dump, Variable
from .options import MAX_CHANNELS, ReadOptions, check_edges
from .sampling import stated_rate

#: Spaces around a block, so that a word can be read from either end of any token.
MARGIN = b" " * 24

_TIME, _SCALAR, _VECTOR, _OTHER_VALUE, _KEYWORD = range(1, 6)
_KINDS = np.zeros(256, np.uint8)
for _kind, _starts in enumerate((b"#", b"01xXzZuUwWlLhH-", b"bB", b"rRsS", b"$"), 1):
    _KINDS[list(_starts)] = _kind
_LOW_BYTES = np.array([(1 << 8 * n) - 1 for n in range(9)], np.uint64)
_HIGH_BYTES = ~_LOW_BYTES[::-1]
_MOST_DIGITS = 19
_LONGEST = 2**28
_END = re.compile(rb"\$enddefinitions\s+\$end")
_TIMESCALE = re.compile(r"(\d{1,9}(?:\.\d{1,9})?)([munpfa]?)s", re.IGNORECASE | re.ASCII)
_RANGE = re.compile(r"(.+?)\[(-?\d{1,9})(?::(-?\d{1,9}))?\]", re.ASCII)
_NOT_LOGIC = {"real", "realtime", "shortreal", "real_parameter", "string", "event"}
_BLOCK = 2**19
_LONGEST_LINE = 2**26
_COMMENT = re.compile(rb"(?s)(?<!\S)\$comment\s.*?\$end(?!\S)")
_THREADS = min(os.cpu_count() or 1, 4)


@dataclass(frozen=True)
class Block:
    """This is one parsed block.

    For each variable's number, `changes` has its times and levels: a column of them for one bit, or
    else the packed bits that are high and that are unknown.

    `switches` has the time of each `$dumpoff` and `$dumpon`, and whether it is the latter.
    Whatever comes before the block's first time has the time -1.
    """

    first_time: int | None
    last_time: int | None
    changes: dict[int, tuple[Ticks, np.ndarray]]
    switches: list[tuple[int, bool]]


class Parser:
    def __init__(self, widths: Mapping[bytes, int]) -> None:
        self.numbers = {code: number for number, code in enumerate(widths)}
        self._widths = [min(width, MAX_CHANNELS) for width in widths.values()]
        short = sorted(
            (int.from_bytes(code, "little"), number)
            for code, number in self.numbers.items()
            if len(code) <= 8
        )
        self._keys = np.array([key for key, _ in short] + [2**64 - 1], np.uint64)
        # NumPy sorts 16-bit numbers in linear time.
        kind = np.int16 if len(widths) < 2**15 else np.int32
        self._owners = np.array([number for _, number in short] + [-1], kind)
        self._by_character = np.full(256, -1, kind)
        for key, number in short:
            if key < 256:
                self._by_character[key] = number

    def parse(self, text: bytes) -> Block:
        """Parses `text`, which must have a `MARGIN` at either end."""
        data = np.frombuffer(text, np.uint8)
        words = np.ndarray((len(data) - 7,), "<u8", text, strides=(1,))
        blank = data <= ord(" ")
        bounds = np.flatnonzero(blank[1:] != blank[:-1])
        bounds += 1
        starts, ends = bounds[0::2], bounds[1::2]
        kinds = _KINDS.take(data.take(starts))
        _mark_codes(kinds)
        if not kinds.all():
            raise _damaged(text, starts[kinds.argmin()], "where a time or a value should be")

        is_time = kinds == _TIME
        at = np.flatnonzero(is_time)
        times = _numbers(text, words, starts[at] + 1, ends[at])
        if len(back := np.flatnonzero(times[1:] < times[:-1])):
            raise backwards(*times[back[0] : back[0] + 2])

        at = np.flatnonzero(kinds - np.uint8(_SCALAR) <= _VECTOR - _SCALAR)
        is_vector = kinds[at] == _VECTOR
        first, last = starts[at], ends[at]
        if is_vector.any():
            code = at + is_vector
            owners = self._owners_of(text, words, starts[code] + ~is_vector, ends[code])
            first, last = first + is_vector, np.where(is_vector, last, first + 1)
        else:
            owners, last = self._owners_of(text, words, first + 1, last), first + 1
        when = np.append(-1, times).take(np.cumsum(is_time, dtype=np.int32)[at])

        changes = {}
        for number, own in _groups(owners):
            if self._widths[number]:
                changes[number] = (
                    when[own],
                    _levels(data, first[own], last[own], self._widths[number]),
                )
        switches = []
        if b"$dumpo" in text:
            keywords = np.flatnonzero(data.take(starts) == ord("$"))
            moments = np.append(-1, times).take(np.cumsum(is_time)[keywords])
            for token, time in zip(keywords.tolist(), moments.tolist(), strict=True):
                if (word := text[starts[token] : ends[token]]) in (b"$dumpoff", b"$dumpon"):
                    switches.append((time, word == b"$dumpon"))
        if not len(times):
            return Block(None, None, changes, switches)
        return Block(int(times[0]), int(times[-1]), changes, switches)

    def _owners_of(self, text: bytes, words: np.ndarray, starts: Ticks, ends: Ticks) -> np.ndarray:
        lengths = ends - starts
        if (lengths == 1).all():
            owners = self._by_character.take(np.frombuffer(text, np.uint8).take(starts))
        else:
            keys = words[starts] & _LOW_BYTES[np.minimum(lengths, 8)]
            places = np.searchsorted(self._keys, keys)
            owners = np.where(self._keys[places] == keys, self._owners[places], -1)
            for long in np.flatnonzero(lengths > 8):
                owners[long] = self.numbers.get(text[starts[long] : ends[long]], -1)
        if len(owners) and owners.min() < 0:
            raise _damaged(
                text, starts[owners.argmin()] - 1, "for a signal that it does not declare"
            )
        return owners


def backwards(before: int, after: int) -> WaveformError:
    return WaveformError(f"time runs backwards, from #{before} to #{after}")


def _damaged(text: bytes, start: int, where: str) -> WaveformError:
    shown = text[start : start + 30].strip().splitlines()[:1] or [b""]
    return WaveformError(f"it is a damaged VCD file: it has {shown[0].decode('latin-1')!r} {where}")


def _mark_codes(kinds: np.ndarray) -> None:
    """Marks the word after each vector as its code, whatever that starts with: even another `b`."""
    openers = np.flatnonzero(kinds - np.uint8(_VECTOR) <= _OTHER_VALUE - _VECTOR)
    if len(openers):
        run_start = np.maximum.accumulate(np.where(np.diff(openers, prepend=-2) > 1, openers, 0))
        openers = openers[(openers - run_start) % 2 == 0]
        if openers[-1] == len(kinds) - 1:
            raise WaveformError("it is a damaged VCD file: a value is for no signal")
        kinds[openers + 1] = _KEYWORD


def _numbers(text: bytes, words: np.ndarray, starts: Ticks, ends: Ticks) -> Ticks:
    """Reads decimal numbers eight digits at a time. A multiplication joins neighbours in pairs."""
    lengths = ends - starts
    total, wrong = np.zeros(len(starts), np.uint64), np.zeros(len(starts), np.uint64)
    for done in range(0, min(int(lengths.max(initial=0)), _MOST_DIGITS), 8):
        digits = words[ends - (done + 8)]
        digits ^= np.uint64(0x3030303030303030)
        digits &= _HIGH_BYTES.take(lengths - done, mode="clip")
        wrong |= digits + np.uint64(0x7676767676767676)
        wrong |= digits
        for bits, mask in ((8, 0x00FF00FF00FF00FF), (16, 0x0000FFFF0000FFFF), (32, 0xFFFFFFFF)):
            digits *= np.uint64((10 ** (bits // 8) << bits) + 1)
            digits >>= np.uint64(bits)
            digits &= np.uint64(mask)
        digits *= np.uint64(10**done)
        total += digits
    wrong &= np.uint64(0x8080808080808080)
    times = total.view(np.int64)
    for odd in np.flatnonzero((wrong != 0) | (lengths == 0) | (lengths >= _MOST_DIGITS)):
        # Some writers add ".0".
        whole, _, fraction = text[starts[odd] : ends[odd]].partition(b".")
        if not whole.isdigit() or fraction.strip(b"0") or len(whole) > 30 or int(whole) >> 62:
            raise _damaged(text, starts[odd] - 1, "for a time")
        times[odd] = int(whole)
    return times


def _groups(owners: np.ndarray) -> list[tuple[int, Ticks | slice]]:
    if not len(owners) or owners.min() == owners.max():
        return [(int(owner), slice(None)) for owner in owners[:1]]
    order = np.argsort(owners, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(owners[order])) + 1)
    return [(int(owners[part[0]]), part) for part in parts]


def _levels(data: np.ndarray, starts: Ticks, ends: Ticks, width: int) -> np.ndarray:
    if width == 1:
        return LEVELS.take(data.take(ends - 1))
    places = (ends - 1).astype(np.int32)[:, None] - np.arange(width, dtype=np.int32)
    # A short value is filled up with its first level, or with 0 if that is 1.
    levels = LEVELS.take(data.take(np.maximum(places, starts.astype(np.int32)[:, None])))
    high = (levels == 1) & (places >= starts[:, None])
    return np.packbits(np.stack([high, levels == UNKNOWN], axis=1), axis=2, bitorder="little")


@dataclass(frozen=True)
class Declaration:
    """This is a `$var`, with its bits' `numbers`, lowest first. Aliases share a `code`."""

    scope: tuple[str, ...]
    name: str
    numbers: range
    code: bytes


@dataclass
class Header:
    """This is a VCD's header. `widths` has every code, with 0 for those that are not logic."""

    declarations: list[Declaration] = field(default_factory=list)
    widths: dict[bytes, int] = field(default_factory=dict)
    tick: Fraction | None = None
    rate: Fraction | None = None


def read_header(file: BinaryIO) -> Header:
    """Reads the declarations, and leaves `file` at the first value."""
    text = b""
    while not (end := _END.search(text)):
        more = file.read(max(len(text), 2**16))
        if not more or len(text) > _LONGEST:
            raise WaveformError("it is a VCD file that is cut off before its first value")
        text += more
    file.seek(end.end())

    header, scope, words = Header(), list[str](), iter(text[: end.start()].split())
    for keyword in words:
        if not keyword.startswith(b"$") or keyword == b"$end":
            continue
        raw = list(iter(lambda: next(words, b"$end"), b"$end"))
        fields = [word.decode(errors="replace") for word in raw]
        if keyword == b"$scope":
            scope.append(" ".join(fields[1:]))
        elif keyword == b"$upscope":
            del scope[-1:]
        elif keyword == b"$timescale":
            header.tick = _timescale("".join(fields))
        elif keyword == b"$comment":
            header.rate = header.rate or stated_rate(" ".join(fields))
        elif keyword == b"$var":
            if len(fields) < 4 or not re.fullmatch(r"[0-9]{1,7}", fields[1]):
                raise WaveformError(f"it is a damaged VCD file: $var {' '.join(fields)[:60]}")
            width = 0 if fields[0] in _NOT_LOGIC else int(fields[1])
            if header.widths.setdefault(raw[2], width) == width > 0:
                name, numbers = _name_and_bits(fields[3:], width)
                header.declarations.append(
                    Declaration((*filter(None, scope),), name, numbers, raw[2])
                )
    return header


def _timescale(text: str) -> Fraction | None:
    match = _TIMESCALE.fullmatch(text)
    if not match:
        return None
    return Fraction(match[1]) / 1000 ** " munpfa".index(match[2].lower() or " ") or None


def _name_and_bits(words: list[str], width: int) -> tuple[str, range]:
    name = " ".join(words).replace(" [", "[").removeprefix("\\")
    if match := _RANGE.fullmatch(name):
        top, bottom = int(match[2]), int(match[3] or match[2])
        step = 1 if top >= bottom else -1
        numbers = range(bottom, top + step, step)
        if len(numbers) == width and (match[3] or top):
            return match[1], numbers
    return name, range(width)


def read_vcd(path: Path, options: ReadOptions) -> list[Waveform]:
    with path.open("rb") as file:
        header = read_header(file)
        tick = options.timescale or header.tick
        if tick is None:
            raise WaveformError(
                f"it has no $timescale, so its times have no unit; give one, like "
                f"{argument('timescale')} 1ns"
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
    return dump.lines(options)


def _texts(file: BinaryIO, size: int) -> Iterator[bytes]:
    """Yields blocks that end just before a time, or at least with a line, and have no comments."""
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
    """Tells whether the file stops inside a line that makes no sense as it stands."""
    file.seek(max(file.seek(0, os.SEEK_END) - 4096, body))
    line = file.read().rpartition(b"\n")[2]
    try:
        time = parser.parse(MARGIN + line + MARGIN).last_time
    except WaveformError:
        return True
    return time is not None and time < latest


class _Histories:
    """This gathers each variable's changes, block by block."""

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
    """Joins `pieces` and empties that list, so that a long signal is never in memory twice."""
    times = np.empty(count, np.int64)
    levels = np.empty((count, *pieces[0][1].shape[1:]), np.uint8)
    while pieces:
        piece = pieces.pop()
        place = slice(count - len(piece[0]), count)
        times[place], levels[place] = piece
        count = place.start
    return times, levels
