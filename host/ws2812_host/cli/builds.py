"""A finished build, as text and as JSON."""

from typing import Any

from ws2812.units import hertz
from ws2812_boards import Build, Proof
from ws2812_boards.flow.verify import Verification
from ws2812_boards.flow.verify import require_icarus as require_icarus
from ws2812_boards.hardware.pins import PinMap

from . import timings
from .terminal import say


def as_json(build: Build, design: str, verification: Verification | None) -> dict[str, Any]:
    return {
        "bitstream": str(build.bitstream),
        "board": build.plan.board.name,
        "design": design,
        "logic_cells": build.logic_cells,
        "block_rams": build.usage.get("block RAMs", (0,))[0],
        "spram_blocks": build.usage.get("SPRAM blocks", (0,))[0],
        "fmax_mhz": build.fmax_mhz,
        "clocks": [vars(clock) for clock in build.clocks],
        "pins": {signal: vars(pin) for signal, pin in build.pins.items()},
        "timing": timings.timing_json(build.timing),
        "verified": verification and verification.subject,
        "warnings": build.warnings,
        "volatile": build.plan.board.volatile,
        **timings.dither_json(build.plan.survey.dither),
    }


def say_build(build: Build, design: str, detail: str, verification: Verification | None) -> None:
    plan, survey = build.plan, build.plan.survey
    link = f", SPI up to {hertz(plan.spi_clock)}" if "sck" in plan.pins else ""
    say(f"{design} for {plan.board.name}: {detail}{link}", "bold")
    pin_map = PinMap(plan.board)
    for signal, pin in plan.pins.items():
        what = signal
        if signal.startswith("dout"):
            what = "the strip's DIN" if survey.lanes == 1 else f"lane {signal[4:]}'s DIN"
            what += ", through an inverter," * survey.invert
        use = pin_map.use_of(pin)
        if use == "uart" and signal in ("rx", "tx"):
            say(f"{signal} is the board's own UART, on {pin}")
        else:
            say(f"Wire {what} to {pin}" + (f"; the board also has {use} there" if use else ""))
    for warning in build.warnings:
        say(f"Warning: {warning}", "yellow")

    used = [
        f"{n} of {there} {name}" for name, (n, there) in build.usage.items() if n and name != "pins"
    ]
    say(f"Uses {', '.join(used)}")
    for store in survey.stores:
        say(f"Holds {store.buffers} frame buffers in {'SPRAM' if build.has_spram else 'block RAM'}")
    timings.say_dither(survey.dither)
    for clock in build.clocks:
        say(
            f"Fmax {clock.fmax_mhz:g} MHz on the {clock.name} clock, "
            f"which needs {clock.needed_mhz:g} MHz"
        )
    say()
    timings.say_timing(plan.timing)
    say()
    if verification:
        subject = "the bitstream, unpacked by IceStorm"
        if verification.reason:
            subject = f"the synthesised netlist, since {verification.reason}"
        say(f"Verified {subject}: under Icarus its first frame is right and in tolerance", "green")
    say(f"Wrote {build.bitstream}")
    if plan.board.volatile:
        say(
            f"Programming {plan.board.name} loads volatile memory: the design is gone at power-off."
        )


def proof_json(proof: Proof) -> dict[str, Any]:
    return {"verdict": proof.verdict, "covered": proof.covered, "uncovered": proof.uncovered}


def say_proof(proof: Proof, chip: str) -> None:
    pins = ", ".join(proof.covered)
    if proof.verdict == "proved":
        say(
            f"Proved for {pins}, for all time and any inputs: every high and low is inside the "
            f"windows of {chip} or is a full reset, and frames are whole pixels.",
            "green",
        )
    elif proof.waveform:
        say(f"Counterexample: {proof.waveform.name} can leave the windows of {chip}.", "red")
    elif pins:
        say(f"Undecided: the search did not close for {pins}.", "yellow")
    for pin, reason in proof.uncovered.items():
        say(f"Not covered: {pin}, since {reason}.", "yellow")
