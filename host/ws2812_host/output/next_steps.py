"""What the user must do with a finished build."""

from collections.abc import Iterator

from ws2812_boards import Build
from ws2812_boards.designs.first_light.selftest import BAUD
from ws2812_boards.hardware.pins import PinMap
from ws2812_sim.toolchain.programs import command_line

from .terminal import say

_DIVIDER = """\
The strip's DOUT carries 5 V, which would damage the FPGA. Put this divider before din:
    last DOUT ---[ 1 kΩ ]---+--- din
                            |
                       [ 1.8 kΩ ]
                            |
                         ground"""


def say_next_steps(build: Build, design: str, *, programmed: bool) -> None:
    board = build.board
    steps = [*_wires(build, design)]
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


def _wires(build: Build, design: str) -> Iterator[str]:
    pin_map, leds = PinMap(build.board), build.netlist.leds
    ends = {
        f"dout{lane}": ("the strip's DIN" if len(leds) == 1 else f"lane {lane}'s DIN")
        + (", through an inverter," if led.inverted else "")
        for lane, led in enumerate(leds)
    }
    if design == "selftest":
        ends["din"] = "the strip's last DOUT, through the divider below,"
    for signal, pin in build.pins.items():
        use = pin_map.use_of(pin)
        if signal in ends and pin.package == build.board.own_led:
            yield f"{signal} drives the board's own WS2812, on {pin}, with no wiring"
        elif use == "uart" and signal in ("rx", "tx"):
            yield f"{signal} is the board's own UART, on {pin}"
        elif use and signal not in (*ends, *build.netlist.link):
            yield f"{signal} is the board's own {use}, on {pin}"
        else:
            also = f"; the board also has {use} there" if use else ""
            yield f"Wire {ends.get(signal, signal)} to {pin}{also}"
    if design == "selftest" and "din" in build.pins:
        yield _DIVIDER


def _what_to_see(build: Build, design: str) -> Iterator[str]:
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
