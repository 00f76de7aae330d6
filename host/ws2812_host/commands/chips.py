from ws2812 import chips
from ws2812.chip import PERIODS

from ..cli import options
from ..cli.terminal import say_json, table


def run(json: options.Json = False) -> None:
    """List the LED chips and their datasheet windows."""
    if json:
        say_json({"chips": [_describe(chip) for chip in chips.ALL]})
        return
    rows = [
        [chip.name, *(str(getattr(chip, key)) for key in PERIODS), chip.order] for chip in chips.ALL
    ]
    table(["Chip", "T0H", "T0L", "T1H", "T1L", "Bit period", "Reset", "Order"], rows)


def _describe(chip: chips.Chip) -> dict:
    windows = {key: getattr(chip, key).as_floats() for key in PERIODS}
    return {"name": chip.name, "windows_ns": windows, "order": chip.order, "source": chip.source}
