"""Gamma correction."""

from amaranth import Module, Signal

from ..arguments import exact
from ..core.ram import block_ram, read, warmed_up
from .stage import ChannelStage


class Gamma(ChannelStage):
    """Turns each channel `c` into `round(255 * (c / 255) ** gamma)`, from one block RAM.

    Members: `i` and `o`, streams of `pixel_layout(white=white)`.
    Latency and throughput: two cycles more than a pixel has channels. Input waits for the first
    1024 cycles after power-on.
    """

    def __init__(self, gamma: float = 2.2, *, white: bool = False) -> None:
        if not 0.1 <= float(exact(gamma, "gamma")) <= 10:
            raise ValueError(f"gamma must be from 0.1 to 10, not {gamma}")
        self._table = [round(255 * (value / 255) ** gamma) for value in range(256)]
        super().__init__(white)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.table = table = block_ram(8, 256, self._table)
        channel = Signal(8)
        self._map_channels(m, channel, read(m, table, channel), latency=1, enabled=warmed_up(m))
        return m
