"""The process that `wellen.read_binary_dump` starts."""

import pickle
import struct
import sys
import zlib
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pywellen

from ...waveform import Ticks, Waveform, WaveformError
from ..limits import MAX_CHANNELS, check_edges, check_size
from ..request import Request
from .variables import LEVELS, Dump, Variable

_MEMORY_LIMIT = 8 * 2**30
_FST_GZIP_WRAPPER = 254


def _read(path: Path, kind: str, request: Request) -> list[Waveform]:
    start, end = _span_of_fst(path) if kind == "FST" else (0, 0)
    file = pywellen.Waveform(str(path), multi_threaded=False)
    scale, tick = file.timescale, request.timescale
    if tick is None:
        if scale is None or scale.unit.to_exponent() is None or not scale.factor:
            raise WaveformError("its times have no unit; give one, like --timescale 1ns")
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
    return Dump(variables, tick, start, end).lines(request)


def _span_of_fst(path: Path) -> tuple[int, int]:
    with path.open("rb") as file:
        head = file.read(4096)
    if head[0] == _FST_GZIP_WRAPPER:
        check_size(struct.unpack_from(">BQQ", head)[2], "it unpacks to")
        head = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(head[17:], 25)
    _block, _length, start, end = struct.unpack_from(">BQQQ", head)
    return start, end


def _history(var: Any, bit: int, limit: int | None) -> tuple[Ticks, np.ndarray]:
    times, which, table = _changes(var, limit)
    return times, table[which, bit]


@lru_cache(maxsize=2)
def _changes(var: Any, limit: int | None) -> tuple[Ticks, Ticks, np.ndarray]:
    """When a variable changes, to which of its values, and each value's bits, lowest first."""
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
    answer, *request = pickle.load(sys.stdin.buffer)
    try:
        answer.write_bytes(pickle.dumps(_read(*request)))
    except WaveformError as error:
        answer.write_bytes(pickle.dumps(str(error)))


if __name__ == "__main__":
    main()
