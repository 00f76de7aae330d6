"""`ws2812 boards` lists the catalogue of boards."""

from ws2812 import chips
from ws2812.timing import chips_that_fit
from ws2812.units import hertz

from ..cli import options
from ..cli.terminal import say_json, table


def run(json: options.Json = False) -> None:
    """List the boards, with clock, default pin and usable chips."""
    from ws2812_boards.catalogue.boards import BOARDS

    rows, entries = [], []
    for board in BOARDS:
        pin, has_uart = board.pin_map.free()[0], bool(board.pin_map.uart())
        usable = [chip.name for chip in chips_that_fit(board.clock, board.tolerance)]
        fitting = "all" if len(usable) == len(chips.ALL) else ", ".join(usable)
        clock, uart = hertz(board.clock, board.tolerance), "yes" if has_uart else "no"
        rows.append([board.name, board.device.name, clock, str(pin), uart, fitting])
        entries.append(
            {
                "name": board.name,
                "device": board.device.name,
                "clock": float(board.clock),
                "tolerance": float(board.tolerance),
                "pin": vars(pin),
                "uart": has_uart,
                "chips": usable,
            }
        )
    if json:
        say_json({"boards": entries})
    else:
        table(["Board", "FPGA", "Clock", "Default pin", "UART", "Chips"], rows)
