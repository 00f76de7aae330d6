"""The boards and the chips, as rows and as JSON."""

from ws2812 import Chip, chips
from ws2812.chip import PERIODS
from ws2812.timing import chips_that_fit
from ws2812.units import hertz

from .terminal import Json

#: An entry of a catalogue: its row of the table, and its JSON.
Entry = tuple[list[str], Json]


def describe_chip(chip: Chip) -> Entry:
    windows = {key: getattr(chip, key) for key in PERIODS}
    order = chip.order + f", {chip.channel_bits} bits" * (chip.channel_bits != 8)
    return [chip.name, *map(str, windows.values()), order], {
        "name": chip.name,
        "windows_ns": {key: window.as_floats() for key, window in windows.items()},
        "order": chip.order,
        "channel_bits": chip.channel_bits,
        "source": chip.source,
    }


def describe_boards() -> list[Entry]:
    from ws2812_boards.hardware.catalogue import BOARDS
    from ws2812_boards.hardware.pins import PinMap

    entries = []
    for board in BOARDS:
        pins = PinMap(board)
        pin, has_uart = pins.free()[0], bool(pins.uart())
        usable = [chip.name for chip in chips_that_fit(board.clock, board.tolerance)]
        fitting = "all" if len(usable) == len(chips.ALL) else ", ".join(usable)
        clock, uart = hertz(board.clock, board.tolerance), "yes" if has_uart else "no"
        facts = {
            "name": board.name,
            "device": board.device.name,
            "clock": float(board.clock),
            "tolerance": float(board.tolerance),
            "pin": vars(pin),
            "uart": has_uart,
            "chips": usable,
        }
        entries.append(([board.name, board.device.name, clock, str(pin), uart, fitting], facts))
    return entries
