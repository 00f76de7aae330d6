"""What a lane of `ws2812_framebuffer` costs (Glasgow 8bec710d, recorded: 26.6 LC a lane)"""

from ws2812 import FrameBuffer, PixelMemory, Timing
from ws2812_boards import Spram
from ws2812_host.cli.terminal import table

from .synthesis import measure_wide


def main() -> None:
    timing, rows = Timing.solve(12e6), []
    for pixels, memory, label in ((64, PixelMemory, "block RAM"), (1024, Spram, "SPRAM")):
        sizes = {}
        for lanes in (1, 8, 16):
            size = measure_wide(FrameBuffer(timing, pixels=pixels, lanes=lanes, memory=memory))
            sizes[lanes] = size
            added = f"{(size.cells - sizes[1].cells) / (lanes - 1):.1f}" if lanes > 1 else "-"
            rows.append(
                [f"{lanes} x {pixels}", label, str(size.cells), added, f"{size.fmax_mhz:.1f}"]
            )
    table(["Lanes x pixels", "Memory", "LC", "Per added lane", "Fmax, MHz"], rows, right=(2, 3, 4))
