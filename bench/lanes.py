"""What a lane costs on a UP5K at 12 MHz (Glasgow 8bec710d, recorded: 26.6 LC a lane)"""

import tempfile
from pathlib import Path

from ws2812 import PixelMemory, Timing, chips
from ws2812_boards import export
from ws2812_boards.catalogue import find_board
from ws2812_boards.designs.pipeline import Strips
from ws2812_boards.flow.build import build
from ws2812_boards.flow.plan import plan_build
from ws2812_host.cli.terminal import table

from .synthesis import measure

_LANES = (1, 8, 16)


def _exported_cells(lanes: int) -> int:
    timing = Timing.solve(12e6)
    core = export.framebuffer(timing, "GRB", pixels=64, lanes=lanes, memory=PixelMemory)
    return measure(export.to_verilog(core, timing, "core"), place=False).cells


def _whole_design(lanes: int) -> tuple[int, float]:
    strips = Strips(1024, lanes)
    with tempfile.TemporaryDirectory() as folder:
        plan = plan_build(find_board("icebreaker"), strips, chips.COMMON, design="spi")
        built = build(plan, Path(folder))
    return built.usage["logic cells"][0], built.clocks[0].fmax_mhz


def _per_lane(cells: list[int]) -> list[str]:
    added = zip(cells[1:], _LANES[1:], strict=True)
    return ["-", *(f"{(total - cells[0]) / (lanes - 1):.1f}" for total, lanes in added)]


def main() -> None:
    alone = [_exported_cells(lanes) for lanes in _LANES]
    cells, speeds = map(list, zip(*map(_whole_design, _LANES), strict=True))
    columns = (_LANES, alone, _per_lane(alone), cells, _per_lane(cells), speeds)
    headings = ["Lanes", "framebuffer of 64: LC", "per added lane"]
    headings += ["SPI design of 1024: LC", "per added lane", "Fmax, MHz"]
    table(headings, [list(map(str, row)) for row in zip(*columns, strict=True)], right=range(6))
