"""An iCE40 bitstream as Verilog, by way of IceStorm."""

import json
import re
import tempfile
from pathlib import Path

from ws2812_sim.progress import announce
from ws2812_sim.toolchain.programs import MissingToolError, command_for, lay_out, run_tool

from .routed import Files, NoModelError

_KNOWN = re.compile(r"\$\w+|SB_(LUT4|CARRY|DFF\w*|RAM40_4K\w*|GB|IO|GB_IO|PLL40_(PAD|CORE))")
_PLAIN_NAMES = {
    "SB_SPRAM256KA": "SPRAM",
    **dict.fromkeys(("SB_HFOSC", "SB_LFOSC"), "the internal oscillator"),
}


def unpacked(package: str, built: Files) -> str:
    """A `NoModelError` says why it cannot be had."""
    top = json.loads(built("top.json"))["modules"]["top"]
    ports = {str(port["bits"]): name for name, port in top["ports"].items()}
    plls = [cell for cell in top["cells"].values() if cell["type"] == "SB_PLL40_PAD"]
    kinds = (cell["type"] for cell in top["cells"].values())
    unknown = [_PLAIN_NAMES.get(kind, kind) for kind in kinds if not _KNOWN.fullmatch(kind)]
    if unknown or len(plls) > 1:
        raise NoModelError(f"IceStorm has no model of {[*unknown, 'two PLLs'][0]}")
    try:
        command_for("icebox_vlog")
    except MissingToolError:
        raise NoModelError("IceStorm is not installed") from None

    announce("Unpacking the bitstream")
    with tempfile.TemporaryDirectory(prefix="ws2812-") as name:
        work = Path(name)
        lay_out({kept: built(kept) for kept in ("top.bin", "top.pcf")}, work)
        run_tool("iceunpack", ["top.bin", "top.asc"], work)
        options = ["-s", "-c", "-n", "top", "-p", "top.pcf", "-d", package]
        verilog = run_tool("icebox_vlog", [*options, "top.asc"], work)
    # It leaves a PLL's own pad unconnected. The netlist says which port that is.
    pad = next((ports[str(pll["connections"]["PACKAGEPIN"])] for pll in plls), "")
    return re.sub(r"\.PACKAGEPIN\(\w+\)", lambda _: f".PACKAGEPIN(\\{pad} )", verilog)
