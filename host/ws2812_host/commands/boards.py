from ..output.catalogues import describe_boards
from ..output.terminal import say_json, table
from ..parsing import options


def run(json: options.Json = False) -> None:
    """List the boards, with clock, default pin and usable chips."""
    rows, entries = zip(*describe_boards(), strict=True)
    if json:
        say_json({"boards": entries})
    else:
        table(["Board", "FPGA", "Clock", "Default pin", "UART", "Chips"], rows)
