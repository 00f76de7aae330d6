"""This prints timings, as text or as JSON."""

from contextvars import ContextVar
from typing import TYPE_CHECKING

from ws2812 import InputError, Timing, chips
from ws2812.chip import PERIODS
from ws2812.newer_strips import long_zero, short_reset
from ws2812.units import duration, hertz, plural

from .terminal import Json, say, table

if TYPE_CHECKING:
    from ws2812_boards import Netlist

chip_was_named = ContextVar("chip_was_named", default=False)


def clock(timing: Timing) -> str:
    return hertz(timing.clock, timing.tolerance)


def timing_json(timing: Timing) -> Json:
    return {
        "chip": timing.chip.name,
        "clock": float(timing.clock),
        "tolerance": float(timing.tolerance),
        "cycles": {key: getattr(timing, key) for key in PERIODS},
        "margins_ns": {key: float(margin) for key, margin in timing.margins.items()},
        "suits": [chip.name for chip in chips.ALL if timing.suits(chip)],
        "warnings": warnings_about(timing),
        "notes": notes_about(timing),
    }


def warnings_about(timing: Timing) -> list[str]:
    cycle = 10**9 / timing.clock
    reset = timing.reset * cycle / (1 + timing.tolerance)
    t0h = timing.t0h * cycle / (1 - timing.tolerance)
    found = [*(f"the {fault}" for fault in short_reset(reset)), *long_zero(t0h)]
    return found + (_about_the_v5(timing) if chip_was_named.get() else [])


def notes_about(timing: Timing) -> list[str]:
    """Returns what is true of the default chip at most clocks, and so would be no warning."""
    return [] if chip_was_named.get() else _about_the_v5(timing)


def _about_the_v5(timing: Timing) -> list[str]:
    is_missed = timing.chip == chips.COMMON and not timing.suits(chips.WS2812B_V5)
    return [_misses_the_v5(timing)] if is_missed else []


def _misses_the_v5(timing: Timing) -> str:
    t1l = float(timing.t1l * 10**9 / timing.clock / (1 + timing.tolerance))
    needs = chips.WS2812B_V5
    missed = f"T1L of {duration(t1l)} is outside the {needs.t1l} of {needs.name}"
    if t1l >= needs.t1l.min:
        missed = f"this timing does not suit {needs.name}"
    try:
        Timing.solve(timing.clock, chips.COMMON & needs, tolerance=timing.tolerance)
    except InputError:
        return (
            f"{missed}. At this clock no timing meets both; for that part, give --chip {needs.name}"
        )
    return f"{missed}; --chip common --chip {needs.name} meets both"


def say_timing(timing: Timing) -> None:
    rate = float(timing.clock / timing.period / 1000)
    say(f"{timing.chip.name} at {clock(timing)}: {rate:.4g} kbit/s", "bold")
    rows = [
        [
            label,
            str(getattr(timing.chip, key)),
            str(getattr(timing, key)),
            duration(float(getattr(timing, key) * 10**9 / timing.clock)),
            duration(float(timing.margins[key])),
        ]
        for key, label in PERIODS.items()
    ]
    table(["Period", "Window", "Cycles", "Length", "Margin"], rows, right=(2, 3, 4))
    others = [chip.name for chip in chips.ALL if chip != timing.chip and timing.suits(chip)]
    say(f"Also suits: {', '.join(others) or 'no other chip of the catalogue'}")
    for note in notes_about(timing):
        say(f"{note[0].upper()}{note[1:]}.")
    say_warnings(timing)


def say_warnings(timing: Timing) -> None:
    for warning in warnings_about(timing):
        say(f"Warning: {warning}.", "yellow")
    if touching := [PERIODS[key] for key, margin in timing.margins.items() if margin == 0]:
        say(
            f"Warning: zero margin on {' and '.join(touching)}. That is right on the datasheet's "
            f"limit, so any further clock error takes it outside.",
            "yellow",
        )


def say_dither(dither: tuple[int, float] | None) -> None:
    if dither:
        bits, rate = dither
        say(
            f"Dither: {plural(bits, 'extra bit')}, at {rate:.1f} refreshes/s; "
            f"the slowest ripple is {rate / 2**bits:.1f} Hz"
        )


def dither_json(dither: tuple[int, float] | None) -> Json:
    return {"dither_bits": dither[0], "refresh_rate": dither[1]} if dither else {}


def netlist_timing_json(netlist: "Netlist") -> Json:
    """Where the first pin's counts are not known, this has those that the design was offered."""
    facts = timing_json(netlist.timing)
    if netlist.has_known_timing:
        return facts | {"is_of_pin": True}
    if not netlist.takes_timing:
        facts = {key: facts[key] for key in ("chip", "clock", "tolerance")}
    return facts | {"is_of_pin": False, "warnings": [], "notes": []}


def leds_json(netlist: "Netlist") -> Json:
    return {
        led.name: {
            "order": led.order,
            "inverted": led.inverted,
            "clock": led.clock and float(led.clock.hertz),
            "tolerance": led.clock and float(led.clock.tolerance),
            **({"presets": led.preset_names} if led.presets else {}),
        }
        for led in netlist.leds
    }
