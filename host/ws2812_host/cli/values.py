"""This reads values as people type them. What could mean two things gets a question."""

import re
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from ws2812 import InputError

_NUMBER = r"(\d[\d_]{0,20}(?:\.\d{0,12})?|\.\d{1,12})(e[-+]?\d{1,2})?"
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
if TYPE_CHECKING:
    from ws2812_sim import Waveform

#: For each input, its seconds and values, or the line that it follows.
InputSettings = dict[str, "list[tuple[Fraction, int]] | Waveform"]

_INTEGER = r"-?(?:0x[\da-f_]{1,40}|0b[01_]{1,99}|\d{1,20})"
_EXAMPLES = "--set is like button:0=1, knob=0x80@20ms or din=capture.sr"


def _quantity(text: str, what: str, units: str, example: str) -> tuple[Fraction, str]:
    plain = text.strip().lower().removeprefix("±").removeprefix("+-").removeprefix("+/-")
    if re.fullmatch(r"\d{1,3}([, ]\d{3}){2,}\D*", plain):
        plain = re.sub("[, ]", "", plain)
    elif re.search(r"\d,\d", plain):
        raise InputError(
            f"{what} {text!r}: do you mean {text.replace(',', '.')} or {text.replace(',', '')}?"
        )
    match = re.fullmatch(rf"{_NUMBER}\s*({units})", plain)
    if not match:
        raise InputError(f"{what} is a positive number like {example}, not {text!r}")
    return Fraction(match[1].replace("_", "") + (match[2] or "")), match[3]


def frequency(text: str, what: str) -> Fraction:
    value, unit = _quantity(text, what, "[kmg]?(?:hz|s/s|sps|sa/s)?", "12MHz")
    if not unit and 0 < value < 100_000:
        raise InputError(f"{what} {text!r} needs a unit: do you mean {text}MHz or {text}kHz?")
    return value * _PREFIXES.get(unit[:1], 1)


def baud(text: str) -> int:
    value, unit = _quantity(text, "--baud", "[km]?(?:baud|bd|bps)?", "115200 or 2M")
    value *= _PREFIXES.get(unit[:1], 1)
    if value < 300 or value.denominator != 1:
        raise InputError(f"--baud {text!r} is no baud rate; give one like 115200 or 2M")
    return int(value)


def tolerance(text: str) -> Fraction:
    value, unit = _quantity(text, "--tolerance", "%|ppm|", "10%")
    if not unit and value >= Fraction(1, 2):
        raise InputError(f"--tolerance {text!r} needs a unit: do you mean {text}%?")
    value /= {"%": 100, "ppm": 10**6, "": 1}[unit]
    if value >= 1:
        raise InputError(f"--tolerance must be below 100%, not {text}")
    return value


def brightness(text: str) -> int:
    """Reads a brightness, for which 25%, 0.25 and 63 are the same."""
    value, unit = _quantity(text, "--brightness", "%|", "25%")
    if text.strip() == "1":
        raise InputError("--brightness 1: do you mean 100%, or level 1 of 255, which is 0.8%?")
    is_share = bool(unit) or "." in text
    share = value / (100 if unit else 1)
    if share > (1 if is_share else 255) or (not is_share and value.denominator != 1):
        raise InputError(f"--brightness is 0% to 100%, or a level from 0 to 255, not {text!r}")
    return max(round(256 * share) - 1, 0) if is_share else int(value)


def milliamps(text: str) -> Fraction:
    value, unit = _quantity(text, "--max-current", "ma|a|", "500mA or 2A")
    if not unit and value < 100:
        raise InputError(f"--max-current {text!r} needs a unit: do you mean {text}A or {text}mA?")
    return value * 1000 if unit == "a" else value


def gamma(text: str) -> float:
    return float(_quantity(text, "--gamma", "", "2.2")[0])


def seconds(text: str, what: str, example: str) -> Fraction:
    value, unit = _quantity(text, what, "[munpfµμ]?s|", example)
    return value / 1000 ** " munpf".index(re.sub("[µμ]", "u", unit[:-1]) or " ")


def held(typed: list[str] | None) -> dict[str, int]:
    """Reads each NAME=VALUE of --hold."""
    values: dict[str, int] = {}
    for name, text in assignments(typed, "--hold is like colour=0x123456").items():
        try:
            values[name] = int(text or "", 10 if (text or "").lstrip("-").isdigit() else 0)
        except ValueError:
            raise InputError(f"--hold is like colour=0x123456, not {name}={text or ''}") from None
    return values


def assignments(typed: list[str] | None, example: str) -> dict[str, str | None]:
    """Reads each NAME or NAME=VALUE."""
    found: dict[str, str | None] = {}
    for text in typed or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not name:
            raise InputError(f"{example}, not {text!r}")
        if found.setdefault(name, value if equals else None) != (value if equals else None):
            raise InputError(f"{name} is given two values")
    return found


def connections(typed: list[str] | None) -> dict[str, str]:
    """Reads each MEMBER=PIN of --connect."""
    pins: dict[str, str] = {}
    for text in typed or ():
        member, _, pin = (part.strip() for part in text.partition("="))
        if not (member and pin):
            raise InputError(f"--connect is like button=button:0 or busy=pmod_1:1, not {text!r}")
        if pins.setdefault(member, pin) != pin:
            raise InputError(f"--connect puts {member} on both {pins[member]} and {pin}")
    return pins


def timescale(text: str) -> Fraction:
    if text.strip()[-1:].isdigit() and "e" not in text.lower():
        raise InputError(f"--timescale {text!r} needs a unit: do you mean {text}ns or {text}ps?")
    return seconds(text, "--timescale", "1ns")


def volts(text: str) -> Fraction:
    value, unit = _quantity(text, "--threshold", "m?v|", "1.5V")
    return value / 1000 if unit == "mv" else value


def matrix(text: str, what: str = "--matrix") -> tuple[int, int]:
    match = re.fullmatch(r"\s*([1-9]\d{0,5})\s*[x×*]\s*([1-9]\d{0,5})\s*", text, re.IGNORECASE)
    if not match:
        raise InputError(f"{what} is a width and a height like 16x16, not {text!r}")
    return int(match[1]), int(match[2])


def udp_port(text: str, flag: str) -> int | None:
    if text.lower() == "off":
        return None
    try:
        return int(text)
    except ValueError:
        raise InputError(f"{flag} takes a port's number or off, not {text!r}") from None


def settings(typed: list[str] | None) -> InputSettings:
    """Reads each NAME=VALUE[@TIME] or NAME=FILE[:SIGNAL] of --set."""
    found: InputSettings = {}
    for text in typed or ():
        name, _, given = (part.strip() for part in text.partition("="))
        match = re.fullmatch(rf"({_INTEGER})\s*(?:@(.*))?", given, re.IGNORECASE)
        if not name or not (match or recording_in(text) or Path(given).suffix[1:2].isalpha()):
            raise InputError(f"{_EXAMPLES}, not {text!r}")
        changes = found.setdefault(name, [])
        if not isinstance(changes, list) or (changes and not match):
            raise InputError(f"{name} follows a recording, so it cannot be set again")
        if not match:
            found[name] = _recorded(recording_in(text) or given, given)
            continue
        time = seconds(match[2], "The time of --set", "20ms") if match[2] is not None else 0
        value = int(match[1], 10 if match[1].lstrip("-").isdigit() else 0)
        changes.append((Fraction(time), value))
    return found


def recording_in(setting: str) -> str | None:
    """Returns the file that a --set names. A path and a signal's name may both have colons."""
    given = setting.partition("=")[2].strip()
    ends = [len(given), *(place for place, letter in enumerate(given) if letter == ":")]
    return next((given[:end] for end in ends if Path(given[:end]).is_file()), None)


def last_change(inputs: InputSettings) -> Fraction:
    """Returns the time in seconds of the inputs' last change."""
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
        raise InputError(f"{path} has the lines {names}. Name one, as in {path}:{lines[0].name}")
    return lines[0]
