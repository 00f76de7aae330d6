"""A channel is one bit of a file. On an oscilloscope, it may be a faint copy of another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ws2812.arguments import argument

from ..waveform import Waveform

_FAINT = 1 / 3
_NEAR_SECONDS = 1e-7


@dataclass(frozen=True, eq=False)
class Channel:
    """This loads a bit late: `load(n)` may stop after `n` changes. `depth` counts its scopes."""

    name: str
    load: Callable[[int | None], Waveform]
    depth: int = 0

    @classmethod
    def of(cls, whole: Waveform) -> "Channel":
        def load(limit: int | None) -> Waveform:
            if limit is None or len(whole.edges) <= limit:
                return whole
            return replace(whole, edges=whole.edges[:limit], end=int(whole.edges[limit - 1]))

        return cls(whole.name, load)


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return ", ".join(names[:12]) + more


def without_faint_copies(lines: list[Waveform]) -> list[Waveform]:
    """Leaves out the lines that are crosstalk, and notes that in the lines that caused it."""
    lines = [one for one in lines if not any(_is_in_counts(one, line) for line in lines)]
    copies = {line: [one for one in lines if _is_faint_copy(one, line)] for line in lines}
    left_out = {one for some in copies.values() for one in some}
    return [
        replace(line, assumptions=(*line.assumptions, *map(_note, copies[line])))
        for line in lines
        if line not in left_out
    ]


def _note(copy: Waveform) -> str:
    return (
        f"{copy.name} is a faint copy of it, of {copy.high_volts:.2f} V. That was taken for "
        f"crosstalk and left out; {argument('signals')} judges it."
    )


def _is_faint_copy(faint: Waveform, line: Waveform) -> bool:
    if faint.high_volts is None or line.high_volts is None or faint is line:
        return False
    if faint.high_volts > _FAINT * line.high_volts or not len(faint.edges) or len(line.edges) < 2:
        return False
    return _follows(faint, line)


def _is_in_counts(twin: Waveform, line: Waveform) -> bool:
    """Tells whether `twin` is `line` again in the converter's counts, as some scopes write it."""
    if twin.high_volts is not None or line.high_volts is None:
        return False
    return len(twin.edges) == len(line.edges) > 1 and _follows(twin, line)


def _follows(faint: Waveform, line: Waveform) -> bool:
    after = np.searchsorted(line.edges, faint.edges).clip(1, len(line.edges) - 1)
    apart = np.abs(line.edges[[after - 1, after]] - faint.edges).min(axis=0)
    return bool((apart <= max(_NEAR_SECONDS / line.tick, 1)).mean() >= 0.9)
