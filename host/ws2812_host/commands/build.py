from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from ..cli import options
from ..cli.options import flag, option
from ..cli.terminal import EXIT_STATUS, say, say_json, showing_progress


def _pin(text: str, *names: str) -> Any:
    return option("P", text, *names, group="Link")


@dataclass(frozen=True)
class LinkPins:
    rx: Annotated[str | None, _pin("Serial: the pin that receives.")] = None
    tx: Annotated[str | None, _pin("Serial: the pin that greets.")] = None
    sck: Annotated[str | None, _pin("SPI: the clock pin.")] = None
    copi: Annotated[str | None, _pin("SPI: the data pin.", "--copi", "--mosi")] = None
    cs_n: Annotated[str | None, _pin("SPI: the chip select pin.", "--cs")] = None


def run(
    board: Annotated[str, typer.Argument(help="From `ws2812 boards`, or FILE.py:CLASS.")],
    strip: options.Strip,
    colour: options.Colour,
    link: options.Link,
    link_pins: LinkPins,
    design: Annotated[
        str, option("NAME", "What the board does: rainbow, serial, spi, or your own FILE.py:NAME.")
    ] = "rainbow",
    pin: Annotated[
        list[str] | None, option("P", "A lane's pin: pmod_0:1, or 4.", group="Strip")
    ] = None,
    fastest: options.Fastest = False,
    out: Annotated[Path, options.output("Where top.bin and top.pcf go.", metavar="DIR")] = Path(
        "build"
    ),
    verify: Annotated[
        bool, flag("--verify", "Simulate and check the bitstream.", "Output")
    ] = False,
    prove: Annotated[bool, flag("--prove", "Prove the pins' timing.", "Output")] = False,
    program: Annotated[bool, flag("--program", "Put it on the board.", "Output")] = False,
    json: options.Json = False,
) -> None:
    """Build a bitstream for a board."""
    from ws2812_boards import build, find_board

    from ..cli import builds
    from ..cli.designs import choose_design

    found, chip = find_board(board), options.chip(strip.chip)
    if pin and strip.lanes is None and len(strip.pixels or ()) < 2 and ":" not in design:
        strip = replace(strip, lanes=len(pin))
    chosen = choose_design(design, found, chip, strip, colour, link)
    if verify:
        builds.require_icarus()

    with showing_progress():
        built = build(
            found,
            chosen.make,
            out,
            chip=chip,
            pins=pin or (),
            link_pins={name: typed for name, typed in vars(link_pins).items() if typed is not None},
            fastest=fastest,
        )
        verification = built.verify() if verify else None
        proof = built.prove() if prove else None
    status = EXIT_STATUS[proof.verdict] if proof else 0
    if not json:
        builds.say_build(built, chosen.name, chosen.detail, verification)
        if proof:
            builds.say_proof(proof, chip.name)
    if programmed := program and not status:
        built.program()
    if json:
        extras = {"programmed": programmed, "proof": proof and builds.proof_json(proof)}
        say_json(builds.as_json(built, chosen.name, verification) | extras)
    elif program:
        say(f"Programmed {found.name}" if programmed else "Not programmed, since it is not proved")
    raise typer.Exit(status)
