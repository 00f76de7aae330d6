from ..cli import options
from ..cli.catalogues import describe_boards
from ..cli.terminal import say_json, table


def run(json: options.Json = False) -> None:
    """List the boards, with clock, default pin and usable chips."""
    rows, entries = zip(*describe_boards(), strict=True)
    if json:
        say_json({"boards": entries})
    else:
        table(["Board", "FPGA", "Clock", "Default pin", "UART", "Chips"], rows)
