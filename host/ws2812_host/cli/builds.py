"""A finished build, as text and as JSON."""

from typing import Any

from ws2812.units import hertz
from ws2812_boards.flow.build import Build
from ws2812_boards.flow.verify import Verification
from ws2812_boards.pins import PinMap
from ws2812_boards.spram import Spram

from . import reports
from .terminal import say


def as_json(build: Build, verification: Verification | None) -> dict[str, Any]:
    plan = build.plan
    return {
        "bitstream": str(build.bitstream),
        "board": plan.board.name,
        "design": plan.design,
        "logic_cells": build.usage["logic cells"][0],
        "block_rams": build.usage.get("block RAMs", (0,))[0],
        "spram_blocks": build.usage.get("SPRAM blocks", (0,))[0],
        "fmax_mhz": build.clocks[0].fmax_mhz,
        "clocks": [vars(clock) for clock in build.clocks],
        "pins": {signal: vars(pin) for signal, pin in plan.pins.items()},
        "timing": reports.timing_json(plan.timing),
        "verified": verification and verification.subject,
    }


def say_build(build: Build, verification: Verification | None) -> None:
    plan, strips = build.plan, build.plan.strips
    link = {"serial": f", {plan.baud} baud", "spi": f", SPI up to {hertz(plan.spi_clock)}"}
    say(
        f"{plan.design} for {plan.board.name}: {strips.lanes} x {strips.pixels} pixels, "
        f"{strips.order}{link.get(plan.design, '')}",
        "bold",
    )
    pin_map = PinMap(plan.board)
    for signal, pin in plan.pins.items():
        what = signal
        if signal.startswith("dout"):
            what = "the strip's DIN" if strips.lanes == 1 else f"lane {signal[4:]}'s DIN"
        use = pin_map.use_of(pin)
        if use == "uart" and signal in ("rx", "tx"):
            say(f"{signal} is the board's own UART, on {pin}")
        else:
            say(f"Wire {what} to {pin}" + (f"; the board also has {use} there" if use else ""))

    used = [
        f"{n} of {there} {name}" for name, (n, there) in build.usage.items() if n and name != "pins"
    ]
    say(f"Uses {', '.join(used)}")
    if plan.storage.buffers:
        memory = "SPRAM" if plan.storage.memory is Spram else "block RAM"
        say(f"Holds {plan.storage.buffers} frame buffers in {memory}")
    for clock in build.clocks:
        say(
            f"Fmax {clock.fmax_mhz:g} MHz on the {clock.name} clock, "
            f"which needs {clock.needed_mhz:g} MHz"
        )
    say()
    reports.say_timing(plan.timing)
    say()
    if verification:
        subject = "the bitstream, unpacked by IceStorm"
        if verification.reason:
            subject = f"the synthesised netlist, since {verification.reason}"
        say(f"Verified {subject}: under Icarus its first frame is right and in tolerance", "green")
    say(f"Wrote {build.bitstream}")
