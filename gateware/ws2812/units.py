"""This writes quantities as text."""

from collections.abc import Sequence

from .arguments import Number


def hertz(frequency: Number, tolerance: Number = 0) -> str:
    power = sum(frequency >= 1000**power for power in (1, 2, 3))
    text = f"{float(frequency / 1000**power):.7g} {('Hz', 'kHz', 'MHz', 'GHz')[power]}"
    return f"{text} ±{float(tolerance * 100):g} %" if tolerance else text


def duration(ns: float) -> str:
    for unit, size in (("s", 1e9), ("ms", 1e6), ("µs", 1e3)):
        if abs(ns) >= (size if unit == "s" else 10 * size):
            return f"{round(ns / size, 3):.6g} {unit}"
    return f"{round(ns, 1) or ns:g} ns"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Sequence[str]) -> str:
    """Joins words as a sentence does, like "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
