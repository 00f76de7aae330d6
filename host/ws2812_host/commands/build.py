from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from ..output.terminal import say, say_json, showing_progress
from ..parsing import options, stimulus, values
from ..parsing.designs import DesignOptions
from ..parsing.options import flag, option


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
    out: Annotated[Path, options.output("Where the bitstream goes.", metavar="DIR")] = Path(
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
    from ws2812_boards import find_board

    from ..actions.checked_build import Checks, Wiring, built_and_checked
    from ..output import builds
    from ..output.next_steps import say_next_steps

    found, strip = find_board(board), described.strip
    is_users = ":" in design or design.lower().endswith((".v", ".sv"))
    if pin and strip.lanes is None and len(strip.pixels or ()) < 2 and not is_users:
        described = replace(described, strip=replace(strip, lanes=len(pin)))
    if not verify:
        options.refuse_unused(
            "a build without --verify", seconds=seconds, set=not prove and settings
        )
    if not prove:
        options.refuse_unused("a build without --prove", hold=hold)
    length = None if seconds is None else values.seconds(seconds, "--seconds", "0.05 or 50ms")
    checks = Checks(verify, prove, length, stimulus.settings(settings), values.held(hold))
    members = {name: typed for name, typed in vars(link_pins).items() if typed is not None}
    wiring = Wiring(pin or (), members | values.connections(connect), constraints=constraints)

    with showing_progress():
        chosen = described.resolve(design, found)
        outcome = built_and_checked(found, chosen, fastest, wiring, out, checks)
    if not json:
        builds.say_build(outcome.build, chosen.name, chosen.detail, chosen.warnings)
    outcome.say(briefly=json)
    if programmed := program and not outcome.status:
        outcome.build.program()
    if json:
        say_json(
            builds.as_json(outcome.build, chosen.name, chosen.warnings)
            | outcome.as_json(programmed)
        )
    elif program:
        say(f"Programmed {found.name}" if programmed else f"Not programmed, since {outcome.doubt}")
    if not json and not outcome.status:
        say_next_steps(outcome.build, chosen.name, programmed=programmed)
    raise typer.Exit(outcome.status)
