"""The reset counter times the long low that ends a frame."""

from amaranth import Const, Module, Signal
from amaranth.lib.wiring import In, Out

from ..arguments import count
from ..component import Core
from ..timing import MAX_RESET_CYCLES, Timing
from .gates import choose
from .lfsr import lfsr_for
from .varying import Varying


class ResetCounter(Core):
    """Tells when a line has been low for a full reset.

    By default it counts every cycle. To save cells, it can count a strobe that your design already
    has. `done` then rises two cycles after a tick, and the reset is complete by the next tick.

    Parameters:
        timing: The cycle counts, from `Timing.solve`.
        tick_cycles: The number of cycles from one `tick` to the next.

    Members:
        restart (In): Hold it high while the line is in use.
        tick (In): The strobe. Left unconnected, it is always high.
        done (Out): Falls in the cycle after `restart`. It rises `timing.reset` cycles after the
            last `restart`, after power-on, and after the domain's reset.

    Example:
        >>> m.submodules.serializer = serializer = Serializer(timing)
        >>> m.submodules.reset = reset = ResetCounter(timing)
        >>> m.d.comb += reset.restart.eq(serializer.busy)
    """

    restart: Signal
    tick: Signal
    done: Signal

    def __init__(self, timing: Timing, *, tick_cycles: int = 1) -> None:
        if not isinstance(tick_cycles, Varying):
            tick_cycles = count(tick_cycles, "tick_cycles", 1, MAX_RESET_CYCLES)
        self._ticks = (timing.reset - 2) // tick_cycles + 1
        super().__init__({"restart": In(1), "tick": In(1, init=1), "done": Out(1)})  # type: ignore[call-arg]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lfsr = lfsr_for(self._ticks)
        state = Signal(lfsr.width, init=lfsr.states[0])
        stepped = choose(self.tick, lfsr.successor(state), state)
        m.d.sync += state.eq(choose(self.restart, Const(state.init, len(state)), stepped))
        m.d.sync += self.done.eq(~self.restart & (self.done | lfsr.reaches(state, self._ticks)))
        return m
