"""The declarations at the top of a VCD file."""

import re
from dataclasses import dataclass, field
from fractions import Fraction
from typing import BinaryIO

from ...waveform import WaveformError
from ..rates import stated_rate

_LONGEST = 2**28
_END = re.compile(rb"\$enddefinitions\s+\$end")
_TIMESCALE = re.compile(r"(\d{1,9}(?:\.\d{1,9})?)([munpfa]?)s", re.IGNORECASE | re.ASCII)
_RANGE = re.compile(r"(.+?)\[(-?\d{1,9})(?::(-?\d{1,9}))?\]", re.ASCII)
_NOT_LOGIC = {"real", "realtime", "shortreal", "real_parameter", "string", "event"}


@dataclass(frozen=True)
class Declaration:
    """`numbers` are what the file calls the bits, lowest first. Aliases share their `code`."""

    scope: tuple[str, ...]
    name: str
    numbers: range
    code: bytes


@dataclass
class Header:
    """`widths` has every code: 0 for those that are not logic."""

    declarations: list[Declaration] = field(default_factory=list)
    widths: dict[bytes, int] = field(default_factory=dict)
    tick: Fraction | None = None
    rate: Fraction | None = None


def read_header(file: BinaryIO) -> Header:
    """Leaves `file` at the first value."""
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
