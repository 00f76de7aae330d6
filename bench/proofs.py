"""Proofs, as whole processes. A design's time is with its build"""

import sys
import tempfile
from pathlib import Path

from ws2812_host.cli.terminal import table

from .process import run, run_ours, shown

_CORES = ("transmitter", "driver", "framebuffer --lanes 16 --pixels 64", "wishbone --pixels 256")
_DESIGNS = ("rainbow", "serial --pixels 256", "spi --lanes 16 --pixels 64")
_INPUTS = Path(__file__).resolve().parents[1] / "tests/inputs/verilog"
_VERILOG = (("ring.v", "12MHz"), ("real_delay.v", "27MHz"))
# No board runs a frame buffer at 100 MHz, so the designs are proved there with none.
_FAST = """
from ws2812 import Timing
from ws2812_boards import SerialController, SpiController, Strips, prove
from ws2812_boards.designs.rainbow import Rainbow
timing = Timing.solve(100e6)
assert prove({}, timing).proved
"""
_IN_PYTHON = (
    "Rainbow(timing, Strips(60))",
    "SerialController(timing, Strips(256))",
    "SpiController(timing, Strips(64, 16))",
)


def main() -> None:
    rows = []
    # The tools compile themselves on their first run, which is no part of a proof.
    with tempfile.TemporaryDirectory() as folder:
        run_ours("build", "icebreaker", "--out", Path(folder), statuses=(0,))
    for core in _CORES:
        runs = (
            run_ours("prove", *core.split(), "--clock", f, statuses=(0,)) for f in ("12M", "100M")
        )
        rows.append([f"prove {core}", *map(shown, runs)])
    with tempfile.TemporaryDirectory() as folder:
        for design, code in zip(_DESIGNS, _IN_PYTHON, strict=True):
            options = ["--design", *design.split(), "--prove", "--out", Path(folder)]
            slow = run_ours("build", "icebreaker", *options, statuses=(0,))
            fast = run(sys.executable, "-W", "ignore", "-c", _FAST.format(code))
            rows.append([f"build icebreaker --design {design}", shown(slow), shown(fast)])
    table(["What", "At 12 MHz", "At 100 MHz"], rows, right=(1, 2))
    for file, clock in _VERILOG:
        result = run_ours("prove", _INPUTS / file, "--clock", clock, statuses=(0,))
        print(f"prove {file} --clock {clock}: {shown(result)}", flush=True)
