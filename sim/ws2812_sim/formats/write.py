"""This writes waveforms as VCD."""

import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
from vcd import VCDWriter

from ws2812 import InputError

from ..output import replacing
from ..waveform import Ticks, Waveform


def write_vcd(path: str | PathLike[str], waveforms: Sequence[Waveform]) -> None:
    """Writes the lines to a VCD file, in steps of 1 ns.

    The windows' limits are whole ns, so rounding never carries a period outside its window.
    """
    if not waveforms:
        raise InputError("there is no waveform to write")
    spans = [_in_ns(line, np.array([line.start, line.end])) for line in waveforms]
    start, end = min(span[0] for span in spans), max(span[1] for span in spans)
    times = np.concatenate([_in_ns(line, line.edges) for line in waveforms]) - start
    lines = np.repeat(np.arange(len(waveforms)), [len(line.edges) for line in waveforms])
    levels = np.concatenate([(np.arange(len(w.edges)) + 1 + w.initial) % 2 for w in waveforms])
    order = np.argsort(times, kind="stable")
    rates = [line.sample_rate for line in waveforms if line.sample_rate]
    comment = f"Sample rate: {float(min(rates)):.0f} Hz" if rates else ""

    with replacing(Path(path)) as draft, draft.open("w") as file:
        writer = VCDWriter(file, timescale="1 ns", date="", comment=comment)
        variables = [
            # A space or a "$" in a name would be read as VCD's own syntax.
            writer.register_var("top", re.sub(r"[^\w.]", "_", w.name), "wire", 1, int(w.initial))
            for w in waveforms
        ]
        for time, line, level in zip(
            *(a[order].tolist() for a in (times, lines, levels)), strict=True
        ):
            writer.change(variables[line], time, level)
        writer.close(int(end - start))


def _in_ns(waveform: Waveform, ticks: Ticks) -> Ticks:
    # In whole numbers, so that equal lengths round alike.
    ns = waveform.tick * 10**9
    halves = ticks.astype(object) * (2 * ns.numerator) + ns.denominator
    return (halves // (2 * ns.denominator)).astype(np.int64)
