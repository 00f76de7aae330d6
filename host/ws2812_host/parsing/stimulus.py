"""What --set gives a design's inputs: values at times, or a recording."""

import re
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from . import values

if TYPE_CHECKING:
    from ws2812_sim import Waveform

#: For each input, its seconds and values, or the line that it follows.
Typed = dict[str, "list[tuple[Fraction, int]] | Waveform"]

_NUMBER = r"-?(?:0x[\da-f_]{1,40}|0b[01_]{1,99}|\d{1,20})"
_EXAMPLES = "--set is like button:0=1, knob=0x80@20ms or din=capture.sr"


def settings(typed: list[str] | None) -> Typed:
    """Each NAME=VALUE[@TIME] or NAME=FILE[:SIGNAL]."""
    found: Typed = {}
    for text in typed or ():
        name, _, given = (part.strip() for part in text.partition("="))
        match = re.fullmatch(rf"({_NUMBER})\s*(?:@(.*))?", given, re.IGNORECASE)
        if not name or not (match or recording_in(text) or Path(given).suffix[1:2].isalpha()):
            raise ValueError(f"{_EXAMPLES}, not {text!r}")
        changes = found.setdefault(name, [])
        if not isinstance(changes, list) or (changes and not match):
            raise ValueError(f"{name} follows a recording, so it cannot be set again")
        if not match:
            found[name] = _recorded(recording_in(text) or given, given)
            continue
        time = values.seconds(match[2], "The time of --set", "20ms") if match[2] is not None else 0
        value = int(match[1], 10 if match[1].lstrip("-").isdigit() else 0)
        changes.append((Fraction(time), value))
    return found


def recording_in(setting: str) -> str | None:
    """The file that it names. A path and a signal's name may both have colons."""
    given = setting.partition("=")[2].strip()
    ends = [len(given), *(place for place, letter in enumerate(given) if letter == ":")]
    return next((given[:end] for end in ends if Path(given[:end]).is_file()), None)


def last_change(inputs: Typed) -> Fraction:
    """In seconds."""
    times = [Fraction(0)]
    for one in inputs.values():
        if isinstance(one, list):
            times += (time for time, _ in one)
        else:
            times.append((int(one.edges.max(initial=one.start)) - one.start) * one.tick)
    return max(times)


def _recorded(path: str, given: str) -> "Waveform":
    from ws2812_sim import read_waveforms

    signal = given[len(path) + 1 :]
    lines = read_waveforms(path, signals=[signal] if signal else ())
    if len(lines) > 1:
        names = ", ".join(line.name for line in lines)
        raise ValueError(f"{path} has the lines {names}. Name one, as in {path}:{lines[0].name}")
    return lines[0]
