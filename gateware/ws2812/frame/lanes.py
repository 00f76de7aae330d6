"""Many pins on one bit clock."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..core.bit_clock import BitClock
from ..core.lfsr import Divider
from ..timing import Timing


class Lanes(wiring.Component):
    """Sends `group` bits at a time on each of `lanes` pins. A lane costs 2 * group + 1 cells.

    `turn` pulses every `group` bit periods. Between two turns, pulse `load` once for each lane,
    lane 0 first, with its `bits`: they go out after the second turn, top bit first. Without a
    load the pins stay low. `busy` is high from a load until its bits have gone.
    """

    bits: Signal
    load: Signal
    turn: Signal
    busy: Signal
    dout: Signal

    def __init__(self, timing: Timing, *, lanes: int, group: int) -> None:
        self._timing = timing
        super().__init__(
            {"bits": In(group), "load": In(1), "turn": Out(1), "busy": Out(1), "dout": Out(lanes)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes, group = len(self.dout), len(self.bits)
        m.submodules.clock = clock = BitClock(self._timing)
        m.submodules.turns = turns = Divider(group)
        m.d.comb += [turns.step.eq(clock.tick), self.turn.eq(clock.tick & turns.last)]

        # One chain through all lanes needs no address decoder.
        staged = Signal(lanes * group, reset_less=True)
        loaded = Signal()
        sending = Signal()
        with m.If(self.load):
            m.d.sync += [staged.eq(Cat(staged[group:], self.bits)), loaded.eq(1)]
        with m.If(self.turn):
            m.d.sync += [sending.eq(loaded), loaded.eq(0)]
        m.d.comb += self.busy.eq(loaded | sending)

        for lane in range(lanes):
            fresh = staged.word_select(lane, group)
            held = Signal(group, name=f"held{lane}", reset_less=True)
            with m.If(clock.tick):
                m.d.sync += held.eq(Mux(turns.last, fresh, Cat(fresh[0], held[:-1])))
            m.d.sync += self.dout[lane].eq(sending & clock.level(held[-1]))
        return m
