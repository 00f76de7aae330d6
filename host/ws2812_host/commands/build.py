"""`ws2812 build` makes a bitstream, checks it as far as was asked, and may program it."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import ws2812_boards
from ws2812.units import hertz, plural
from ws2812_sim.tools import command_line
from ws2812_sim.verdict import SEVERITY, ExitStatus

from ..cli import options, timings, values
from ..cli.designs import DesignOptions, is_users
from ..cli.options import flag, option
from ..cli.terminal import Json, listed, say, say_json, showing_progress

if TYPE_CHECKING:
    from ws2812_boards import Build
    from ws2812_boards.flow.verify import Verification

_FOLDER = Path("build")
_STAGES = {
    "bitstream": "the bitstream, unpacked by IceStorm",
    "routed": "the routed netlist",
    "synthesised": "the synthesised netlist",
}
_FROM_DOUT = "Wire the strip's last DOUT, through the divider below,"
_DIVIDER = """\
The strip's DOUT carries 5 V, which would damage the FPGA. Put this divider before din:
    last DOUT ---[ 1 kΩ ]---+--- din
                            |
                       [ 1.8 kΩ ]
                            |
                         ground"""


def _pin(text: str, *names: str) -> object:
    return option("P", text, *names, group="Link")


@dataclass(frozen=True)
class LinkPins:
    rx: Annotated[str | None, _pin("Serial: the pin that receives.")] = None
    tx: Annotated[str | None, _pin("Serial: the pin that greets, or reports.")] = None
    sck: Annotated[str | None, _pin("SPI: the clock pin.")] = None
    copi: Annotated[str | None, _pin("SPI: the data pin.")] = None
    cs_n: Annotated[str | None, _pin("SPI: the chip select pin.", "--cs")] = None


def run(
    board: Annotated[str, typer.Argument(help="From `ws2812 boards`, or FILE.py:CLASS.")],
    described: DesignOptions,
    link_pins: LinkPins,
    design: Annotated[
        str,
        option(
            "NAME", "rainbow, serial, spi, selftest, levels, a picture, FILE.v or FILE.py:NAME."
        ),
    ] = "rainbow",
    pin: Annotated[
        list[str] | None, option("P", "A lane's pin: pmod_0:1, or 4.", group="Strip")
    ] = None,
    connect: Annotated[
        list[str] | None, option("MEMBER=PIN", "Give a member a pin, or a resource like button:0.")
    ] = None,
    constraints: Annotated[
        Path | None, option("FILE", "Your own .pcf, .lpf or .cst gives the pins.")
    ] = None,
    settings: options.Settings = None,
    seconds: Annotated[
        str | None, option("S", "How long --verify compares. Default: 8 frames or more.")
    ] = None,
    hold: options.Hold = None,
    fastest: options.Fastest = False,
    out: Annotated[Path, options.output("Where the bitstream goes.", metavar="DIR")] = _FOLDER,
    verify: Annotated[
        bool, flag("--verify", "Simulate and check the bitstream.", "Output")
    ] = False,
    prove: Annotated[bool, flag("--prove", "Prove the pins' timing.", "Output")] = False,
    program: Annotated[bool, flag("--program", "Put it on the board.", "Output")] = False,
    json: options.Json = False,
) -> None:
    """Build a bitstream for a board."""
    from ..cli import proofs

    found, strip = ws2812_boards.find_board(board), described.strip
    if pin and strip.lanes is None and len(strip.pixels or ()) < 2 and not is_users(design):
        described = replace(described, strip=replace(strip, lanes=len(pin)))
    if not verify:
        unused = {"seconds": seconds, "set": not prove and settings}
        options.refuse_unused("a build without --verify", **unused)
    if not prove:
        options.refuse_unused("a build without --prove", hold=hold)
    length = None if seconds is None else values.seconds(seconds, "--seconds", "0.05 or 50ms")
    inputs, held = values.settings(settings), values.held(hold)
    members = {name: typed for name, typed in vars(link_pins).items() if typed is not None}
    members |= values.connections(connect)

    verification = failure = None
    with showing_progress():
        chosen = described.resolve(design, found)
        netlist = chosen.elaborate(
            found,
            {"fastest": fastest, "pins": pin or (), "connect": members, "constraints": constraints},
            tie_inputs=True,
        )
        # A bad name or time is refused before the tools start.
        netlist.held(held)
        netlist.stimulus(inputs, length)
        build = ws2812_boards.Build.of(netlist, out)
        try:
            verification = build.verify(seconds=length, inputs=inputs) if verify else None
        except (ws2812_boards.BuildError, ws2812_boards.NoVerdictError) as error:
            failure = error
        proof = build.prove(inputs=inputs, hold=held) if prove else None

    if not json:
        say_build(build, chosen.name, chosen.summary, chosen.warnings)
    if failure:
        print(f"error: {failure}", file=sys.stderr, flush=True)
    if verification and not json:
        _say_verified(verification)
    if proof is not None and not json:
        proofs.say_proof(proof, netlist, is_best_fit=netlist.chip is None)
    if programmed := program and bool(build):
        build.program()

    if json:
        facts = as_json(build, chosen.name, chosen.warnings) | {"programmed": programmed}
        facts |= {"verification": verification and vars(verification)}
        facts |= {"proof": None if proof is None else proofs.proof_json(proof)}
        if verification:
            facts["verified"] = "bitstream" if verification.stage == "bitstream" else "netlist"
        say_json(facts | ({"error": str(failure)} if failure else {}))
    elif build:
        if programmed:
            say(f"Programmed {found.name}")
        _say_next_steps(build, chosen.name, programmed=programmed)
    elif program:
        say(f"Not programmed, since {'it is not verified' if failure else 'it is not proved'}")
    verified = failure.status if failure else ExitStatus.OK
    proved = ExitStatus.OK if proof is None else proof.verdict.status
    raise typer.Exit(max(verified, proved, key=SEVERITY.index))


def _say_verified(done: "Verification") -> None:
    say(
        f"Verified {_STAGES[done.stage]}{done.reason and f', since {done.reason}'}: under "
        f"{done.simulator} it equals the source and is in tolerance for "
        f"{plural(done.frames, 'frame')}, {done.seconds:.3g} s",
        "green",
    )


def as_json(build: "Build", design: str, warnings: Sequence[str] = ()) -> Json:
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
        "leds": timings.leds_json(build.netlist),
        "timing": timings.netlist_timing_json(build.netlist),
        "assumes": list(build.netlist.assumptions),
        "verified": None,
        "warnings": [*build.warnings, *warnings],
        "flash_bytes": len(build.netlist.flash.contents) if build.netlist.flash else 0,
        "volatile": build.board.volatile,
        **timings.dither_json(build.netlist.dither),
    }


def say_build(build: "Build", design: str, detail: str, warnings: Sequence[str] = ()) -> None:
    netlist, board = build.netlist, build.board
    link = f", SPI up to {hertz(netlist.spi_clock)}" if "sck" in netlist.link else ""
    say(f"{design} for {board.name}: {detail}{link}", "bold")
    for sentence in netlist.assumptions:
        say(sentence)
    for warning in (*build.warnings, *warnings):
        say(f"Warning: {warning}", "yellow")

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
    if netlist.has_known_timing:
        say()
        timings.say_timing(build.timing)
    say()
    say(f"Wrote {build.bitstream}")


def _say_next_steps(build: "Build", design: str, *, programmed: bool) -> None:
    board = build.board
    steps = build.wiring
    if design == "selftest" and "din" in build.pins:
        steps = [step.replace("Wire din", _FROM_DOUT) for step in steps] + [_DIVIDER]
    if not programmed:
        steps.append("Put it on the board: run this command again with --program")
    steps += _what_to_see(build, design)
    if board.volatile:
        steps.append(
            f"Programming {board.name} loads volatile memory: the design is gone at power-off."
        )
    if board.flash_command:
        command = f"{board.flash_command} {command_line([str(build.bitstream)])}"
        steps.append(f"To keep it, in place of what the flash has now, run: {command}")
    say()
    say("Next:", "bold")
    for step in steps:
        say(step)


def _what_to_see(build: "Build", design: str) -> Iterator[str]:
    from ws2812_boards.designs.first_light import BAUD

    if design == "selftest":
        if "alive" in build.pins:
            yield "The board's own LED should blink once a second."
        yield "The strip should start with 1 red, 2 green and 3 blue LEDs, and end with white."
        if "tx" in build.pins:
            yield f"Read its report: python -m serial.tools.miniterm PORT {BAUD}"
    if design == "levels":
        is_inverted = build.netlist.leds[0].inverted
        pin = "above 3.0 V, then below 0.4 V" if is_inverted else "below 0.4 V, then above 3.0 V"
        yield "Against the strip's ground, a multimeter should read these for two seconds each."
        yield f"    The FPGA's side of the level shifter:  {pin}"
        yield "    The strip's side, at its DIN:          below 0.5 V, then above 4.4 V"
