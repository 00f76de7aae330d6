"""Parses a block of a VCD file's values, with no Python step for each of them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...waveform import Ticks, WaveformError
from ..limits import MAX_CHANNELS
from .variables import LEVELS, UNKNOWN

#: Spaces around a block, so that a word can be read from either end of any token.
MARGIN = b" " * 24

_TIME, _SCALAR, _VECTOR, _OTHER_VALUE, _KEYWORD = range(1, 6)
_KINDS = np.zeros(256, np.uint8)
for _kind, _starts in enumerate((b"#", b"01xXzZuUwWlLhH-", b"bB", b"rRsS", b"$"), 1):
    _KINDS[list(_starts)] = _kind
_LOW_BYTES = np.array([(1 << 8 * n) - 1 for n in range(9)], np.uint64)
_HIGH_BYTES = ~_LOW_BYTES[::-1]
_MOST_DIGITS = 19


@dataclass(frozen=True)
class Block:
    """`changes` has, for each variable's number, its times and levels: a column of them for one
    bit, else the packed bits of those that are high and of those that are unknown.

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
        """`text` has a `MARGIN` at either end."""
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
    """The word after a vector is its code, whatever that starts with: even with another `b`."""
    openers = np.flatnonzero(kinds - np.uint8(_VECTOR) <= _OTHER_VALUE - _VECTOR)
    if len(openers):
        run_start = np.maximum.accumulate(np.where(np.diff(openers, prepend=-2) > 1, openers, 0))
        openers = openers[(openers - run_start) % 2 == 0]
        if openers[-1] == len(kinds) - 1:
            raise WaveformError("it is a damaged VCD file: a value is for no signal")
        kinds[openers + 1] = _KEYWORD


def _numbers(text: bytes, words: np.ndarray, starts: Ticks, ends: Ticks) -> Ticks:
    """Decimal numbers, eight digits at a time: a multiplication joins neighbours in pairs."""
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
