import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.support import TIMING, frames_on, frames_on_lanes, grb, needs, random_pixels, run, ws2812
from ws2812_boards import export
from ws2812_boards.flow.testbench import CELL_MODELS, ICARUS_FLAGS
from ws2812_sim import read_waveforms

STREAM_PORTS = {"clk", "rst", "i_valid", "i_ready", "i_data", "i_last", "dout", "underrun"}

TESTBENCH = """
`timescale 1ns / 1ps
module tb;
  reg clk = 0;
  always #41.667 clk = ~clk;
  reg [24:0] pixels [0:{count} - 1];
  integer sent = 0;
  wire ready;
  wire [{lanes} - 1:0] dout;
  always @(posedge clk) if (ready && sent < {count}) sent <= sent + 1;
  {module} core (.clk(clk), .rst(1'b0), .i_valid(sent < {count}), .i_ready(ready), {extra}
                 .i_data(pixels[sent][23:0]), .i_last(pixels[sent][24]), .dout(dout));
  initial begin
    $readmemh("pixels.hex", pixels);
    $dumpfile("dump.vcd");
    $dumpvars(1, dout);
    #{nanoseconds} $finish;
  end
endmodule
"""
UNUSED_INPUTS = "".join(f".{port}(1'b0), " for port in ("w_valid", "show", "refresh", "discard"))


def exported(core, *options, path="core.v"):
    outcome = ws2812("export", core, "-o", path, *options)
    assert outcome.status == 0, outcome.err
    return Path(path).read_text()


def under_icarus(core, frames, *sources, lanes=1, seconds=0.002):
    words = [
        f"{int(n == len(frame) - 1)}{pixel.tobytes().hex()}"
        for frame in frames
        for n, pixel in enumerate(frame)
    ]
    Path("pixels.hex").write_text("\n".join(words))
    extra = UNUSED_INPUTS * (core == "framebuffer")
    sizes = {"count": len(words), "lanes": lanes, "nanoseconds": round(seconds * 1e9)}
    Path("tb.v").write_text(TESTBENCH.format(module=f"ws2812_{core}", extra=extra, **sizes))
    run("iverilog", *ICARUS_FLAGS, "-s", "tb", "-o", "tb", "tb.v", "core.v", *sources)
    run("vvp", "tb")
    return read_waveforms("dump.vcd", signals=["dout"])


@pytest.mark.parametrize("core", ["transmitter", "driver"])
def test_an_export_is_one_module_with_the_agreed_ports_and_its_timing(core):
    text = exported(core, "--clock", "25MHz", "--chip", "sk6812")
    [(name, ports)] = re.findall(r"(?m)^module (\w+)\((.*)\);", text)
    assert (name, set(ports.split(", "))) == (f"ws2812_{core}", STREAM_PORTS)
    assert re.search(
        r"// Chip: sk6812\n// Clock: 25 MHz.*// T1H +15 cycles +600.0 ns", text, re.DOTALL
    )
    assert ".py" not in text


@needs("verilator")
@pytest.mark.parametrize(
    "arguments",
    [
        "transmitter --clock 100MHz",
        "driver --fifo-depth 5 --order GRBW",
        "driver --fifo-depth 1",
        "framebuffer --lanes 16 --pixels 3",
        "framebuffer --pixels 1",
        "wishbone --lanes 3",
    ],
)
def test_an_export_passes_verilators_lint(arguments):
    exported(*arguments.split())
    assert "%" not in run("verilator", "--lint-only", "-Wall", "core.v")


@needs("iverilog")
def test_the_transmitter_sends_wire_order_and_the_driver_takes_rrggbb():
    frames = random_pixels(2, 5)
    exported("transmitter")
    assert frames_on(*under_icarus("transmitter", frames)) == [frame.tobytes() for frame in frames]
    exported("driver", "--fifo-depth", 3)
    assert frames_on(*under_icarus("driver", frames)) == list(map(grb, frames))


@needs("iverilog")
def test_the_frame_buffer_works_beside_other_exports():
    others = [f"{name}.v" for name in ("slow", "fast", "bus")]
    exported("driver", path=others[0])
    exported("driver", "--name", "fast_leds", "--clock", "48MHz", path=others[1])
    exported("wishbone", "--header", "bus.h", path=others[2])
    exported("framebuffer", "--lanes", 3, "--pixels", 2)
    frames = random_pixels(2, 6)
    assert frames_on_lanes(under_icarus("framebuffer", frames, *others, lanes=3)) == list(
        map(grb, frames)
    )
    assert "#define WS2812_PIXELS 60u" in Path("bus.h").read_text()


@needs("iverilog")
def test_16_lanes_of_1024_in_spram_work_against_yosyss_cell_model():
    assert (
        exported("framebuffer", "--lanes", 16, "--pixels", 1024, "--spram").count("SB_SPRAM256KA")
        == 4
    )
    frames = random_pixels(2, 16 * 1024)
    lines = under_icarus("framebuffer", frames, CELL_MODELS, lanes=16, seconds=0.067)
    assert frames_on_lanes(lines) == list(map(grb, frames))
    assert np.array_equal(lines[0].edges[::2], lines[15].edges[::2])


def test_a_chips_name_cannot_leave_the_header_comment():
    timing = replace(TIMING, chip=replace(TIMING.chip, name="x\nmodule evil; endmodule"))
    text = export.to_verilog(export.transmitter(timing, "GRB"), timing, "ok")
    assert re.findall(r"(?m)^module \w+", text) == ["module ok"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("drivr", "did you mean driver"),
        ("driver --name a;b", "Verilog identifier"),
        ("driver --lanes 2", "--lanes does not apply"),
        ("driver --fifo-depth 100000", "from 1 to 65536"),
        ("framebuffer --spram --pixels 20000", "SPRAM holds 32768"),
        ("driver --clock 1MHz", "cannot be met"),
    ],
)
def test_a_bad_export_leaves_the_file_alone(arguments, message):
    Path("core.v").write_text("earlier")
    outcome = ws2812("export", *arguments.split(), "-o", "core.v")
    assert (outcome.status, Path("core.v").read_text()) == (2, "earlier") and message in outcome.err
