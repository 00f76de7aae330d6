"""Pictures that play one after another."""

import math
from fractions import Fraction

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import cdc, wiring  # type: ignore[attr-defined]
from amaranth.lib.wiring import In

from ..core.gates import counted_to
from .player import Player
from .raster import counter
from .reel import Reel

# A button is looked at no more often than this, and must be the same twice running.
_BOUNCE_SECONDS = Fraction(5, 1000)


class Playlist(Player):
    """Plays each of its `clips` once, and then starts again. A press of `next` skips to the next.

    That input may be asynchronous, and may bounce. A press must last for 20 ms.
    """

    next: Signal

    def _controls(self) -> dict[str, wiring.Member]:
        return {"next": In(1)}

    @property
    def _starts_by_choosing(self) -> bool:
        return False

    def _follow_inputs(
        self, m: Module, reel: Reel, tick: Value, leaving: Signal, chooses: Value
    ) -> Value:
        with m.If(chooses):
            is_last = counted_to(reel.clip, len(self._starts) - 1)
            m.d.sync += reel.clip.eq(Mux(is_last, 0, reel.clip + 1))

        level, before, is_pressed = Signal(), Signal(), Signal()
        m.submodules.synchroniser = cdc.FFSynchronizer(self.next, level)
        _, looks = counter(m, tick, math.ceil(_BOUNCE_SECONDS / self._tick))
        with m.If(tick & looks):
            m.d.sync += before.eq(level)
            with m.If(before == level):
                m.d.sync += [is_pressed.eq(level), leaving.eq(leaving | (level & ~is_pressed))]
        return Const(0)
