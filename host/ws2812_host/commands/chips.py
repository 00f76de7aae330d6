"""`ws2812 chips` lists the catalogue of LED chips."""

from ws2812 import Chip, chips
from ws2812.chip import PERIODS

from ..cli import options
from ..cli.terminal import Json, say_json, table


def run(json: options.Json = False) -> None:
    """List the LED chips and their datasheet windows."""
    if json:
        say_json({"chips": list(map(_as_json, chips.ALL))})
    else:
        headings = ["Chip", "T0H", "T0L", "T1H", "T1L", "Bit period", "Reset", "Order"]
        table(headings, map(_as_row, chips.ALL))


def _as_row(chip: Chip) -> list[str]:
    order = chip.order + f", {chip.channel_bits} bits" * (chip.channel_bits != 8)
    return [chip.name, *(str(getattr(chip, key)) for key in PERIODS), order]


def _as_json(chip: Chip) -> Json:
    return {
        "name": chip.name,
        "windows_ns": {key: getattr(chip, key).as_floats() for key in PERIODS},
        "order": chip.order,
        "channel_bits": chip.channel_bits,
        "source": chip.source,
    }
