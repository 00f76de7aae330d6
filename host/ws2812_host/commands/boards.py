from ws2812 import chips
from ws2812.timing import chips_that_fit
from ws2812.units import hertz

from ..cli import options
from ..cli.terminal import say_json, table


def run(json: options.Json = False) -> None:
    """List the boards, with clock, default pin and usable chips."""
    from ws2812_boards.catalogue import BOARDS
    from ws2812_boards.pins import PinMap

    entries, rows = [], []
    for board in BOARDS:
        pins = PinMap(board)
        pin, has_uart = pins.free()[0], bool(pins.uart())
        usable = [chip.name for chip in chips_that_fit(board.clock, board.tolerance)]
        entries.append(
            {
                "name": board.name,
                "device": board.platform.device,
                "clock": float(board.clock),
                "tolerance": float(board.tolerance),
                "pin": vars(pin),
                "uart": has_uart,
                "chips": usable,
            }
        )
        clock = hertz(board.clock, board.tolerance)
        fitting = "all" if len(usable) == len(chips.ALL) else ", ".join(usable)
        uart = "yes" if has_uart else "no"
        rows.append([board.name, board.platform.device, clock, str(pin), uart, fitting])
    if json:
        say_json({"boards": entries})
    else:
        table(["Board", "FPGA", "Clock", "Default pin", "UART", "Chips"], rows)
