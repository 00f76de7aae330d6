from ws2812 import chips

from ..output.catalogues import describe_chip
from ..output.terminal import say_json, table
from ..parsing import options


def run(json: options.Json = False) -> None:
    """List the LED chips and their datasheet windows."""
    rows, entries = zip(*map(describe_chip, chips.ALL), strict=True)
    if json:
        say_json({"chips": entries})
    else:
        table(["Chip", "T0H", "T0L", "T1H", "T1L", "Bit period", "Reset", "Order"], rows)
