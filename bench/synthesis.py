"""The method behind every size and Fmax figure."""

import re
import statistics
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from ws2812_boards import export_verilog
from ws2812_boards.export import Core, ports_of
from ws2812_boards.flow.synthesis import usage_in
from ws2812_sim.toolchain.programs import run_tool

_TARGET = ["--up5k", "--package", "sg48", "--freq", "12", "--json", "core.json"]


@dataclass(frozen=True)
class Size:
    cells: int
    block_rams: int
    fmax_mhz: float


def measure_wide(core: Core) -> Size:
    """For a core with more ports than the package has pins: cells are counted after packing, and
    Fmax is taken with a shift register on its inputs and one on its outputs."""
    described, verilog = ports_of(core), export_verilog(core, name="core")
    ports, tops = [".clk(clk)", ".rst(rst)"], {}
    for vector, members in (("inputs", described.inputs), ("outputs", described.outputs)):
        offset = 0
        for name, value in members.items():
            ports.append(f".{name}({vector}[{offset} +: {len(value)}])")
            offset += len(value)
        tops[vector] = offset - 1
    wrapper = (
        f"module top(input clk, rst, serial_in, load, output serial_out);\n"
        f"  reg [{tops['inputs']}:0] inputs;\n"
        f"  wire [{tops['outputs']}:0] outputs;\n"
        f"  reg [{tops['outputs']}:0] seen;\n"
        f"  assign serial_out = seen[0];\n"
        f"  always @(posedge clk) inputs <= {{inputs, serial_in}};\n"
        f"  always @(posedge clk) seen <= load ? outputs : seen >> 1;\n"
        f"  core core({', '.join(ports)});\n"
        f"endmodule\n"
    )
    return replace(measure(verilog, place=False), fmax_mhz=measure(verilog + wrapper).fmax_mhz)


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
