"""The process that `dump.read_dump` starts."""

import pickle
import re
import struct
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pywellen

from ..waveform import Waveform, WaveformError
from .finder import Channel, select
from .likeness import GLANCE
from .limits import MAX_CHANNELS, check_edges, check_size
from .rates import choose_rate, stated_rate

_MEMORY_LIMIT = 8 * 2**30
_HEADER_BYTES = 2**24
_UNKNOWN = 2
# VHDL's weak levels count as levels.
_LEVELS = {"0": 0, "1": 1, "l": 0, "h": 1}
_FST_GZIP_WRAPPER = 254


class _Dump:
    def __init__(self, path: Path, kind: str) -> None:
        self.rate: Fraction | None = None
        self._ranges: dict[tuple[str, int], range] = {}
        self._end = 0
        if kind == "VCD":
            self._scan_vcd(path)
        elif kind == "FST":
            self._scan_fst(path)
        self._file = pywellen.Waveform(str(path), multi_threaded=False)
        scale = self._file.timescale
        if scale is None or scale.unit.to_exponent() is None or not scale.factor:
            raise WaveformError("it has no $timescale, so its times have no unit")
        self._tick = scale.factor * Fraction(10) ** scale.unit.to_exponent()
        self._variables = [var for var in self._file.all_vars() if var.is_bit_vector]
        if not self._end:  # No end is recorded: the last change of any signal is the best known.
            signals = (var.signal for var in self._variables)
            self._end = max((s[len(s) - 1][0] for s in signals if len(s)), default=0)

    def _scan_vcd(self, path: Path) -> None:
        """Takes what pywellen does not pass on: bit ranges, sigrok's rate, and the last time."""
        with path.open("rb") as file:
            header, ended, _ = file.read(_HEADER_BYTES).partition(b"$enddefinitions")
            file.seek(max(path.stat().st_size - 2**20, 0))
            tail = file.read().rpartition(b"$enddefinitions")[2]
        times = [int(time) for time in re.findall(rb"(?m)^\s*#(\d+)", tail)[-2:]]
        if len(header) < _HEADER_BYTES and not (ended and tail.strip().removeprefix(b"$end")):
            raise WaveformError("it is a VCD file that is cut off before its first value")
        cut_in_value = re.search(rb"\n\s*(#|[01xzXZ]|[bBrR]\S* ?)\Z", tail[-200:])
        if cut_in_value or (times != sorted(times) and not tail[-1:].isspace()):
            raise WaveformError("it is a VCD file that is cut off inside its last line")
        self._end = max(times, default=0)

        text = header.decode(errors="replace")
        self.rate = stated_rate(" ".join(re.findall(r"(?s)\$comment(.*?)\$end", text)))
        declared = r"\$var\s+\S+\s+(\d+)\s+\S+\s+([^\s\[]+)\s*\[(-?\d+)(?::(-?\d+))?\]\s+\$end"
        for width, name, left, right in re.findall(declared, text):
            top, bottom = int(left), int(right or left)
            step = 1 if top >= bottom else -1
            self._ranges[name, int(width)] = range(bottom, top + step, step)

    def _scan_fst(self, path: Path) -> None:
        with path.open("rb") as file:
            head = file.read(4096)
        if head[0] == _FST_GZIP_WRAPPER:
            check_size(struct.unpack_from(">BQQ", head)[2], "it unpacks to")
            head = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(head[17:], 25)
        _block, _length, _start, self._end = struct.unpack_from(">BQQQ", head)

    def channels(self) -> Iterator[Channel]:
        for var in self._variables:
            width = var.bitwidth
            numbers = self._ranges.get((var.name, width), range(width))
            for bit, number in enumerate(islice(numbers, min(width, MAX_CHANNELS))):
                name = var.full_name + (f"[{number}]" if width > 1 or number else "")
                line = partial(self._waveform, var, bit, name)
                depth = var.full_name.count(".")
                yield Channel(name, partial(line, None), partial(line, GLANCE), depth)

    def _waveform(self, var: Any, bit: int, name: str, limit: int | None) -> Waveform:
        times, levels = _changes(var, limit)
        levels = levels[:, bit]
        known = np.flatnonzero(levels != _UNKNOWN)
        if not len(known):
            return Waveform(name, np.zeros(0, np.int64), tick=self._tick, end=self._end)
        times, levels = times[known[0] :], levels[known[0] :]
        high, unknown = levels == 1, levels == _UNKNOWN
        whole = limit is None or len(var.signal) <= limit
        return Waveform(
            name,
            times[1:][high[1:] != high[:-1]],
            tick=self._tick,
            start=int(times[0]),
            end=max(self._end * whole, int(times[-1])),
            initial=bool(high[0]),
            unknown=times[1:][unknown[1:] & ~unknown[:-1]],
            sample_rate=self.rate,
        )


@lru_cache(maxsize=1)
def _changes(var: Any, limit: int | None) -> tuple[np.ndarray, np.ndarray]:
    """When a variable changes, and then its bits, lowest first."""
    signal = var.signal
    count = min(len(signal), limit or len(signal))
    check_edges(count)
    values: dict[int | str, int] = {}
    pairs = ((time, values.setdefault(value, len(values))) for time, value in islice(signal, count))
    times, which = np.fromiter(pairs, np.dtype((np.int64, 2)), count).T
    width = min(var.bitwidth, MAX_CHANNELS)
    texts = (v if isinstance(v, str) else format(v, f"0{width}b") for v in values)
    table = [[_LEVELS.get(c, _UNKNOWN) for c in text.lower()[::-1][:width]] for text in texts]
    # Of several changes in one instant, only the last one lasts.
    lasting = np.diff(times, append=-1) != 0
    return times[lasting], np.array(table, np.uint8).reshape(-1, width)[which[lasting]]


def _read(path: Path, kind: str, signals: list[str], given: Fraction | None) -> list[Waveform]:
    dump = _Dump(path, kind)
    rate = choose_rate(dump.rate, given)
    dump.rate = rate[0] if rate else None
    channels = list(dump.channels())
    lines = select(channels, signals)
    if len({channel.name.rpartition(".")[0] for channel in channels}) == 1:
        # With one scope for everything, as in a logic analyser's file, its name says nothing.
        lines = [replace(line, name=line.name.rpartition(".")[2]) for line in lines]
    return [line.sampled_at(*rate) for line in lines] if rate else lines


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
