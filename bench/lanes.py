"""What a lane of `ws2812_framebuffer` costs (Glasgow 8bec710d, recorded: 26.6 LC a lane)"""

from ws2812 import PixelMemory, Timing
from ws2812_boards import Spram, export
from ws2812_host.cli.terminal import table

from .synthesis import measure


def _on_few_pins(core: export.Core) -> str:
    """The core has more ports than the package has pins, so a shift register feeds its inputs."""
    ports, widths = [".clk(clk)", ".rst(rst)"], {}
    for vector, members in (("inputs", core.inputs), ("outputs", core.outputs)):
        offset = 0
        for name, value in members.items():
            ports.append(f".{name}({vector}[{offset} +: {len(value)}])")
            offset += len(value)
        widths[vector] = offset
    return (
        f"module top(input clk, rst, serial, output [{widths['outputs'] - 1}:0] outputs);\n"
        f"  reg [{widths['inputs'] - 1}:0] inputs;\n"
        f"  always @(posedge clk) inputs <= {{inputs, serial}};\n"
        f"  core core({', '.join(ports)});\n"
        f"endmodule\n"
    )


def main() -> None:
    timing, rows = Timing.solve(12e6), []
    for pixels, memory, label in ((64, PixelMemory, "block RAM"), (1024, Spram, "SPRAM")):
        cells = {}
        for lanes in (1, 8, 16):
            core = export.framebuffer(timing, "GRB", pixels=pixels, lanes=lanes, memory=memory)
            verilog = export.to_verilog(core, timing, "core")
            cells[lanes] = measure(verilog, place=False).cells
            fmax = measure(verilog + _on_few_pins(core)).fmax_mhz
            added = f"{(cells[lanes] - cells[1]) / (lanes - 1):.1f}" if lanes > 1 else "-"
            rows.append([f"{lanes} x {pixels}", label, str(cells[lanes]), added, f"{fmax:.1f}"])
    table(["Lanes x pixels", "Memory", "LC", "Per added lane", "Fmax, MHz"], rows, right=(2, 3, 4))
