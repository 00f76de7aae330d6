"""These checks of arguments raise errors that name the rule and the bad value."""

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from contextvars import ContextVar
from fractions import Fraction
from numbers import Integral
from types import UnionType

Number = int | float | Fraction

#: The option of the `ws2812` command for each Python argument, while that command runs.
command_options: ContextVar[Mapping[str, str]] = ContextVar("command_options")


class InputError(ValueError):
    """An argument, a file or a design that you gave cannot be used. The message says why."""


def argument(name: str) -> str:
    """Spells an argument's name for a message, as an option if the command line is running."""
    return command_options.get({}).get(name, f"`{name}`")


def exact(value: Number, what: str) -> Fraction:
    """Returns `value` as a fraction. A float counts as it prints, so 0.1 is 1/10."""
    if isinstance(value, bool) or not isinstance(value, Integral | float | Fraction):
        raise TypeError(f"{what} must be a number, not {value!r}")
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{what} must be finite, not {value!r}")
    return Fraction(str(value))


def count(value: int, what: str, least: int, most: int) -> int:
    """Returns `value` if it is a whole number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{what} must be a whole number, not {value!r}")
    if not least <= value <= most:
        raise InputError(f"{what} must be from {least} to {most}, not {value}")
    return int(value)


def expect(value: object, kind: type | UnionType, what: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"expected {what}, not {value!r:.60}")


def closest_name(typed: str, names: Iterable[str], what: str) -> str:
    """Returns the one of `names` that `typed` spells, ignoring case and punctuation."""

    def plain(name: str) -> str:
        return re.sub(r"[\s._-]", "", name.lower())

    known = {plain(name): name for name in names}
    if plain(typed) in known:
        return known[plain(typed)]
    close = difflib.get_close_matches(plain(typed), known)
    close.sort(key=lambda key: sorted(key) != sorted(plain(typed)))  # Swapped letters come first.
    near = [known[key] for key in close]
    hint = f"did you mean {' or '.join(near)}?" if near else f"try {', '.join(known.values())}"
    raise InputError(f"unknown {what} {typed!r}; {hint}")
