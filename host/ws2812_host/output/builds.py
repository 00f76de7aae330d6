"""A finished build and its netlist, as text and as JSON."""

from collections.abc import Sequence

from ws2812.units import hertz
from ws2812_boards import Build, Netlist
from ws2812_sim.netlists.inputs import Settings

from ..failures import with_flags
from . import timings
from .terminal import Json, listed, say


def as_json(build: Build, design: str, warnings: Sequence[str] = ()) -> Json:
    return {
        "bitstream": str(build.bitstream),
        "board": build.board.name,
        "design": design,
        "logic_cells": build.logic_cells,
        "block_rams": build.usage.get("block RAMs", (0,))[0],
        "spram_blocks": build.usage.get("SPRAM blocks", (0,))[0],
        "fmax_mhz": build.fmax_mhz,
        "clocks": [vars(clock) for clock in build.clocks],
        "pins": {signal: vars(pin) for signal, pin in build.pins.items()},
        "leds": leds_json(build.netlist),
        "timing": timing_json(build.netlist),
        "assumes": list(build.netlist.guesses),
        "verified": None,
        "warnings": [*map(with_flags, build.warnings), *warnings],
        "flash_bytes": len(build.netlist.flash.contents) if build.netlist.flash else 0,
        "volatile": build.board.volatile,
        **timings.dither_json(build.netlist.dither),
    }


def has_known_timing(netlist: Netlist) -> bool:
    """Whether `netlist.timing` is true of the first pin."""
    return bool(netlist.leds[0].clock and netlist.leds[0].counts)


def timing_json(netlist: Netlist) -> Json:
    """Where the pin's counts are not known, it has those that the design was offered."""
    if has_known_timing(netlist):
        return timings.timing_json(netlist.timing) | {"is_of_pin": True}
    offered = timings.timing_json(netlist.timing)
    if netlist.guesses:  # Such a design takes no counts from us.
        offered = {key: offered[key] for key in ("chip", "clock", "tolerance")}
    return offered | {"is_of_pin": False, "warnings": [], "notes": []}


def leds_json(netlist: Netlist) -> Json:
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


def simulation_warnings(netlist: Netlist, inputs: Settings) -> list[str]:
    changing = netlist.stimulus(inputs)
    loose = [
        f"The input {name} stays at its initial value. Give it others with --set."
        for name in netlist.loose
        if name not in changing and name not in netlist.resets
    ]
    loose += [
        f"While the pad {name} is released, it is taken to be {netlist.inputs[name].rest}. Give "
        f"it another level with --set."
        for name in netlist.floating
        if name not in changing
    ]
    loose += [
        f"Each frame is judged against the preset that it fits, of {names}. The table and a "
        f"preview are for the first frame's."
        for names in dict.fromkeys(", ".join(led.preset_names) for led in netlist.leds)
        if names
    ]
    return loose + netlist.clock_warnings + netlist.reload_warnings


def say_build(build: Build, design: str, detail: str, warnings: Sequence[str] = ()) -> None:
    netlist, board = build.netlist, build.board
    link = f", SPI up to {hertz(netlist.spi_clock)}" if "sck" in netlist.link else ""
    say(f"{design} for {board.name}: {detail}{link}", "bold")
    for sentence in netlist.guesses:
        say(sentence)
    for warning in (*build.warnings, *warnings):
        say(f"Warning: {with_flags(warning)}", "yellow")

    used = [
        f"{n} of {there} {name}" for name, (n, there) in build.usage.items() if n and name != "pins"
    ]
    say(f"Uses {', '.join(used) or 'no logic'}")
    for store in netlist.stores:
        say(f"Holds {store.buffers} frame buffers in {'SPRAM' if build.has_spram else 'block RAM'}")
    if flash := netlist.flash:
        say(
            f"Holds {len(flash.contents):,} bytes in the flash, which the bitstream's file includes"
        )
    timings.say_dither(netlist.dither)
    for clock in dict.fromkeys(led.clock for led in netlist.leds if led.clock):
        say(f"{listed([led.name for led in netlist.leds if led.clock == clock])}: {clock}")
    for result in build.clocks:
        say(
            f"Fmax {result.fmax_mhz:g} MHz on the {result.name} clock, "
            f"which needs {result.needed_mhz:g} MHz"
        )
    if has_known_timing(netlist):
        say()
        timings.say_timing(build.timing)
    say()
    say(f"Wrote {build.bitstream}")
