"""The lines in a file, from the options of `check`."""

from collections.abc import Sequence
from pathlib import Path

from ws2812_sim import Waveform
from ws2812_sim.files.read import read_compactly

from ..parsing import values


def lines_in(
    file: Path,
    signals: Sequence[str],
    sample_rate: str | None,
    timescale: str | None,
    threshold: str | None,
    invert: bool,
) -> list[Waveform]:
    return read_compactly(
        file,
        signals,
        None if sample_rate is None else values.frequency(sample_rate, "--sample-rate"),
        None if timescale is None else values.timescale(timescale),
        None if threshold is None else values.volts(threshold),
        invert,
    )
