"""This drives many pins from one bit clock."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..attributes import mark_core
from ..core.bit_clock import BitClock
from ..core.choice import OneOf
from ..core.gates import choose
from ..core.lfsr import Divider
from ..core.reset_counter import ResetCounter
from ..pixel import pins
from ..timing import Timing


class Lanes(wiring.Component):
    """This transmitter has `lanes` pins, and takes `group` bits for each at a time.

    Whatever its inputs do, the pins stay inside the timing's windows and frames are whole pixels.

    `turn` pulses every `group` bit periods. While `wanted` is high, a frame begins at the first
    turn after a full reset, which `rested` tells. From then `fetching` is high, and `bits` must
    have each lane's `part` of its `channel` by the next turn. `pixel_end` marks a pixel's last
    part from the second cycle on. If `last` is high at that turn, the frame ends: `ending` pulses.
    `busy` lasts until the strips have latched, and `done` pulses when they do.
    """

    bits: Signal
    wanted: Signal
    last: Signal
    part: Signal
    channel: Signal
    turn: Signal
    fetching: Signal
    pixel_end: Signal
    ending: Signal
    rested: Signal
    busy: Signal
    done: Signal
    dout: Signal

    def __init__(
        self, timing: Timing, *, lanes: int, channels: int | OneOf, group: int, invert: bool
    ) -> None:
        self.timing, self.invert = timing, invert
        most_channels = max(channels.numbers) if isinstance(channels, OneOf) else channels
        self.pixel_bits = most_channels * timing.chip.channel_bits
        self._group, self._channels = group, channels
        self._parts = timing.chip.channel_bits // group
        flags = ("turn", "fetching", "pixel_end", "ending", "rested", "busy", "done")
        super().__init__(
            {
                "bits": In(lanes * group),
                "wanted": In(1),
                "last": In(1),
                "part": Out(range(self._parts)),
                "channel": Out(range(most_channels)),
                **dict.fromkeys(flags, Out(1)),
                "dout": pins(lanes, invert),
            }
        )
        mark_core(self.dout, timing, invert=invert, width=self.pixel_bits)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        clock, turns = BitClock(self.timing), Divider(self._group)
        reset = ResetCounter(self.timing, tick_cycles=self.timing.period * self._group)
        m.submodules.clock, m.submodules.turns, m.submodules.reset = clock, turns, reset

        sending = Signal()
        in_use = self.fetching | sending
        m.d.comb += [
            turns.step.eq(clock.tick),
            self.turn.eq(clock.tick & turns.last),
            self.ending.eq(self.turn & self.pixel_end & self.last),
            reset.tick.eq(self.turn),
            reset.restart.eq(in_use),
            self.rested.eq(reset.done),
        ]
        beginning = self.turn & self.wanted & reset.done
        m.d.sync += [
            self.fetching.eq(beginning | (self.fetching & ~self.ending)),
            sending.eq(choose(self.turn, self.fetching, sending)),
            self.busy.eq(in_use | (self.busy & ~reset.done)),
            self.done.eq(self.busy & reset.done & ~in_use),
        ]
        self._count_parts(m)

        for lane in range(len(self.dout)):
            fresh = self.bits.word_select(lane, self._group)
            held = Signal(self._group, name=f"held{lane}", reset_less=True)
            with m.If(clock.tick):
                m.d.sync += held.eq(Mux(turns.last, fresh, Cat(fresh[0], held[:-1])))
            m.d.sync += self.dout[lane].eq((sending & clock.level(held[-1])) ^ self.invert)
        return m

    def _count_parts(self, m: Module) -> None:
        last_part = self.part == self._parts - 1
        if isinstance(self._channels, OneOf):
            last_channel = self._channels.each(lambda channels: self.channel == channels - 1)
        else:
            last_channel = self.channel == self._channels - 1
        m.d.sync += self.pixel_end.eq(last_part & last_channel)
        with m.If(self.turn & self.fetching):
            m.d.sync += self.part.eq(self.part + 1)
            m.d.sync += self.channel.eq(
                choose(last_part, Mux(last_channel, 0, self.channel + 1), self.channel)
            )
