"""The AXI ports, under masters that are not ours."""

import re
from pathlib import Path

import pytest

from tests.boards.export.test_export import exported
from tests.support import ROOT, frames_on, needs, slow, ws2812
from ws2812 import chips
from ws2812_sim import read_waveforms

DUMP = """
module dump;
  initial begin $dumpfile("dump.vcd"); $dumpvars(1, core.dout); end
endmodule
"""


@slow
@needs("iverilog")
@pytest.mark.parametrize(
    ("arguments", "master"),
    [
        ("driver --axis", "stream"),
        ("framebuffer --axis --pixels 3", "stream"),
        ("axi-lite --pixels 3", "lite"),
    ],
)
def test_frames_from_a_master_that_pauses_at_random_reach_the_pin(arguments, master, monkeypatch):
    from cocotb_tools.runner import get_runner

    exported(*arguments.split(), "--chip", "ws2812b", "--name", "core")
    Path("dump.v").write_text(DUMP)
    monkeypatch.syspath_prepend(ROOT / "tests/boards/export")
    runner = get_runner("icarus")
    options = {"hdl_toplevel": "core", "build_dir": ".", "timescale": ("1ps", "1ps")}
    runner.build(sources=["core.v", "dump.v"], build_args=["-s", "dump"], **options)
    monkeypatch.setenv("SIM_CMD_SUFFIX", "-vcd")  # The runner turns dumps off.
    runner.test(test_module="axi_masters", testcase=master, **options)
    frames = frames_on(*read_waveforms("dump.vcd", signals=["dout"]), chips.WS2812B)
    assert [frame.hex(" ", 3) for frame in frames] == [
        "020103 ffa500 807f81",
        "121113 222123 323133",
    ]


def ports_in(text):
    return set(re.findall(r"(?m)^  (?:in|out)put (?:\[\d+:0\] )?(\w+);", text))


def test_the_ports_have_their_agreed_names():
    stream = {f"s_axis_t{name}" for name in ("data", "valid", "ready", "last")}
    assert ports_in(exported("driver", "--axis")) == {
        "aclk",
        "aresetn",
        *stream,
        "dout",
        "underrun",
    }
    names = "awaddr awprot awvalid awready wdata wstrb wvalid wready bresp bvalid bready "
    names += "araddr arprot arvalid arready rdata rresp rvalid rready"
    text = exported("axi-lite", "--header", "axi.h")
    assert ports_in(text) == {
        "aclk",
        "aresetn",
        "irq",
        "dout",
        *(f"s_axi_{n}" for n in names.split()),
    }
    exported("wishbone", "--header", "wishbone.h")
    assert "module ws2812_axi_lite(" in text
    assert Path("axi.h").read_text() == Path("wishbone.h").read_text()
    outcome = ws2812("export", "status", "--axis", "-o", "-")
    assert outcome.status == 2
    assert "for the driver and the framebuffer" in outcome.err
