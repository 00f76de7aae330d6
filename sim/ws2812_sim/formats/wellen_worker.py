"""This is the process that `wellen.read_binary_dump` starts."""

import gzip
import os
import pickle
import struct
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache, partial
from itertools import accumulate, islice
from pathlib import Path
from typing import Any

import numpy as np
import pywellen

from ws2812.arguments import argument, command_options

from ..waveform import Ticks, Waveform, WaveformError
from .dump import LEVELS, Dump, Variable
from .options import MAX_CHANNELS, ReadOptions, check_edges, check_size

_MEMORY_LIMIT = 8 * 2**30
_FST_BLACKOUT, _FST_GZIP_WRAPPER = 2, 254


def _read(path: Path, kind: str, options: ReadOptions) -> list[Waveform]:
    start, end = _span_of_fst(path) if kind == "FST" else (0, 0)
    file = pywellen.Waveform(str(path), multi_threaded=False)
    scale, tick = file.timescale, options.timescale
    if tick is None:
        if scale is None or scale.unit.to_exponent() is None or not scale.factor:
            raise WaveformError(
                f"its times have no unit; give one, like {argument('timescale')} 1ns"
            )
        tick = scale.factor * Fraction(10) ** scale.unit.to_exponent()
    logic = [var for var in file.all_vars() if var.is_bit_vector]
    if not end:  # No end is recorded: the last change of any signal is the best known.
        signals = (var.signal for var in logic)
        end = max((s[len(s) - 1][0] for s in signals if len(s)), default=0)
    variables = [
        Variable(
            tuple(filter(None, var.full_name.removesuffix(var.name).split("."))),
            var.name,
            range(var.bitwidth),
            partial(_history, var),
        )
        for var in logic
    ]
    switches = _switches_of_fst(path) if kind == "FST" else []
    return Dump(variables, tick, start, end, switches=switches).lines(options)


def _span_of_fst(path: Path) -> tuple[int, int]:
    with path.open("rb") as file:
        head = file.read(4096)
    if head[0] == _FST_GZIP_WRAPPER:
        check_size(struct.unpack_from(">BQQ", head)[2], "it unpacks to")
        head = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(head[17:], 25)
    _block, _length, start, end = struct.unpack_from(">BQQQ", head)
    return start, end


def _switches_of_fst(path: Path) -> list[tuple[int, bool]]:
    """Returns when dumping was switched on or off, which pywellen does not tell."""
    with path.open("rb") as packed:
        is_wrapped = packed.read(1)[0] == _FST_GZIP_WRAPPER
        packed.seek(17 if is_wrapped else 0)
        file = gzip.GzipFile(fileobj=packed) if is_wrapped else packed
        while len(head := file.read(9)) == 9:
            block, length = struct.unpack(">BQ", head)
            if block == _FST_BLACKOUT:
                # A count, and then for each switch a flag and the time since the last one.
                _count, *numbers = _varints(file.read(length - 8))
                return list(zip(accumulate(numbers[1::2]), map(bool, numbers[0::2]), strict=True))
            file.seek(max(length - 8, 0), os.SEEK_CUR)
    return []


def _varints(data: bytes) -> Iterator[int]:
    """Yields numbers of seven bits to a byte, lowest first. The top bit says that more follow."""
    number = shift = 0
    for byte in data:
        number, shift = number | (byte & 0x7F) << shift, shift + 7
        if byte < 0x80:
            yield number
            number = shift = 0


def _history(var: Any, bit: int, limit: int | None) -> tuple[Ticks, np.ndarray]:
    times, which, table = _changes(var, limit)
    return times, table[which, bit]


@lru_cache(maxsize=2)
def _changes(var: Any, limit: int | None) -> tuple[Ticks, Ticks, np.ndarray]:
    """Returns when a variable changes, to which value, and each value's bits, lowest first."""
    signal = var.signal
    count = min(len(signal), limit or len(signal))
    check_edges(count)
    values: dict[int | str, int] = {}
    pairs = ((time, values.setdefault(value, len(values))) for time, value in islice(signal, count))
    times, which = np.fromiter(pairs, np.dtype((np.int64, 2)), count).T
    width = min(var.bitwidth, MAX_CHANNELS)
    texts = (v if isinstance(v, str) else format(v, f"0{width}b") for v in values)
    characters = "".join(text[::-1][:width] for text in texts).encode()
    return times, which, LEVELS[np.frombuffer(characters, np.uint8)].reshape(-1, width)


def main() -> None:
    with suppress(ImportError, ValueError, OSError):  # Not every system can set a limit.
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_LIMIT, _MEMORY_LIMIT))
    answer, spellings, *arguments = pickle.load(sys.stdin.buffer)
    command_options.set(spellings)
    try:
        answer.write_bytes(pickle.dumps(_read(*arguments)))
    except WaveformError as error:
        answer.write_bytes(pickle.dumps(str(error)))


if __name__ == "__main__":
    main()
