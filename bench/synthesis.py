"""The method behind every size and Fmax figure."""

import re
import statistics
import tempfile
from dataclasses import dataclass
from pathlib import Path

from ws2812_boards.flow.build import usage_in
from ws2812_sim.toolchain.programs import run_tool

_TARGET = ["--up5k", "--package", "sg48", "--freq", "12", "--json", "core.json"]


@dataclass(frozen=True)
class Size:
    cells: int
    block_rams: int
    fmax_mhz: float


def measure(verilog: str, *, place: bool = True) -> Size:
    """Without `place`, cells are only packed: for a core with more ports than the package."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "core.v").write_text(verilog)
        run_tool("yosys", ["-q", "-p", "read_verilog core.v; synth_ice40 -json core.json"], folder)
        runs = [["--seed", str(seed)] for seed in (1, 2, 3)] if place else [["--pack-only"]]
        logs = [run_tool("nextpnr-ice40", [*_TARGET, *options], folder) for options in runs]
    speeds = [(["0", *re.findall(r"Max frequency.*?: ([\d.]+) MHz", log)])[-1] for log in logs]
    usage = usage_in(logs[0])
    fmax = statistics.median(map(float, speeds))
    return Size(usage["logic cells"][0], usage["block RAMs"][0], fmax)
