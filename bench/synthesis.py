"""The method behind every size and Fmax figure."""

import json
import re
import statistics
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import cycle
from pathlib import Path

from ws2812_boards import export_verilog
from ws2812_boards.export.ports import ExportableCore, ports_of
from ws2812_boards.families import FAMILIES, ICE40, Family
from ws2812_boards.flow.synthesis import usage_in
from ws2812_sim.tools import run_tool

_, _ECP5, _GOWIN = FAMILIES
# Gowin's nextpnr places no pin by itself. The first is the Tang Nano 9K's clock.
_GOWIN_PINS = (52, *range(25, 43), 48, 49, 51, 63, *range(68, 78), *range(79, 87))


@dataclass(frozen=True)
class Target:
    family: Family
    synthesis: str
    router: str


UP5K = Target(ICE40, "synth_ice40", "nextpnr-ice40 --up5k --package sg48")
TARGETS = {
    "iCE40UP5K": UP5K,
    "LFE5U-25F-6": Target(_ECP5, "synth_ecp5", "nextpnr-ecp5 --25k --package CABGA256 --speed 6"),
    "GW1NR-9C": Target(
        _GOWIN,
        "synth_gowin -nolutram",
        "nextpnr-himbaechel --device GW1NR-LV9QN88PC6/I5 --vopt family=GW1N-9C --vopt cst=core.cst",
    ),
}


@dataclass(frozen=True)
class Size:
    """An iCE40's cells include its flip-flops."""

    cells: int
    block_rams: int
    fmax_mhz: float
    flip_flops: int | None = None


def measure_wide(core: ExportableCore, target: Target = UP5K) -> Size:
    """For a core with more ports than the package has pins: cells are counted after packing, and
    Fmax is taken with a shift register on its inputs and one on its outputs."""
    described, verilog = ports_of(core), export_verilog(core, name="core")
    ports, tops = [f".{described.clock}(clk)", f".{described.reset}(rst)"], {}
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
    packed, wrapped = measure(verilog, target, place=False), measure(verilog + wrapper, target)
    return replace(packed, fmax_mhz=wrapped.fmax_mhz)


def measure(verilog: str, target: Target = UP5K, *, place: bool = True) -> Size:
    """Without `place`, cells are only packed: for a core with more ports than the package."""
    with tempfile.TemporaryDirectory() as name:
        folder, netlist = Path(name), Path(name, "core.json")
        (folder / "core.v").write_text(verilog)
        script = f"read_verilog core.v; hierarchy -auto-top; rename -top top; {target.synthesis}"
        script += (
            "" if place else "; delete t:IBUF t:OBUF; delete -port top" * (target.family is _GOWIN)
        )
        run_tool("yosys", ["-q", "-p", f"{script}; write_json core.json"], folder)
        netlist.write_text(target.family.synthesised(netlist.read_text()))
        (folder / "core.cst").write_text(_gowin_pins(netlist.read_text()))
        router, *options = [*target.router.split(), "--freq", "12", "--json", "core.json"]
        runs = [["--seed", str(seed)] for seed in (1, 2, 3)] if place else [["--pack-only"]]
        with ThreadPoolExecutor(2) as pool:
            logs = list(pool.map(lambda run: run_tool(router, [*options, *run], folder), runs))
    speeds = [(["0", *re.findall(r"Max frequency.*?: ([\d.]+) MHz", log)])[-1] for log in logs]
    used = {name: counts[0] for name, counts in usage_in(logs[0], target.family).items()}
    fmax = statistics.median(map(float, speeds))
    return Size(used["logic cells"], used["block RAMs"], fmax, used.get("flip-flops"))


def _gowin_pins(netlist: str) -> str:
    ports = json.loads(netlist)["modules"]["top"]["ports"]
    names = [
        name + f"[{place}]" * (len(port["bits"]) > 1)
        for name, port in sorted(ports.items(), key=lambda item: "clk" not in item[0])
        for place in range(len(port["bits"]))
    ]
    return "".join(f'IO_LOC "{n}" {pin};\n' for n, pin in zip(names, cycle(_GOWIN_PINS)))
