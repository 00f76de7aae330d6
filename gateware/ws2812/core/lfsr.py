"""A linear-feedback shift register counts without a carry chain.

A linear-feedback shift register visits its states in a fixed order with one gate, where a binary
counter needs an adder. The order is known when the design is built, so "step n" is a test of a
few bits. That is the main reason why these cores are small and fast.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations

from amaranth import Cat, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .varying import Count, Varying

# Past this width a bit more to test hardly matters, and looking for the best start is slow.
_WIDEST_TUNED = 6


class Lfsr:
    """This shift register takes `steps` steps through different `states`.

    It starts wherever its final state can be recognised from the fewest bits.
    """

    def __init__(self, steps: int) -> None:
        self.width = max(2, (steps + 1).bit_length())
        self.taps, cycle = maximal_cycle(self.width)
        starts = range(len(cycle) if self.width <= _WIDEST_TUNED else 1)
        self.states = min(
            ((cycle[start:] + cycle[:start])[: steps + 1] for start in starts),
            key=lambda states: _telltale_bits(states, self.width).bit_count(),
        )

    def successor(self, state: Value) -> Value:
        return Cat(~Cat(*(state[tap] for tap in self.taps)).xor(), state[:-1])

    def reaches(self, state: Value, step: int) -> Value:
        """Returns a flag that is high at `step` and at no earlier one. Later, it may be either."""
        mask = _telltale_bits(self.states[: step + 1], self.width)
        return (state & mask) == (self.states[step] & mask)


def lfsr_for(steps: Count) -> Lfsr:
    return steps.lfsr() if isinstance(steps, Varying) else Lfsr(max(steps, 0))


def _telltale_bits(states: Sequence[int], width: int) -> int:
    """Returns a mask of few bits in which the last of `states` differs from all the others."""
    differences = [state ^ states[-1] for state in states[:-1]]
    mask = (1 << width) - 1
    for bit in range(width):
        fewer = mask & ~(1 << bit)
        if all(difference & fewer for difference in differences):
            mask = fewer
    return mask


@cache
def maximal_cycle(width: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Returns the taps of a register that visits all states but one, and those from zero on."""
    everything = (1 << width) - 1
    for taps in _tap_sets(width):
        tapped = sum(1 << tap for tap in taps)
        states, state = [0], 1
        while state:
            states.append(state)
            state = (state << 1 | ~(state & tapped).bit_count() & 1) & everything
        if len(states) == everything:
            return taps, tuple(states)
    raise AssertionError("every width has a maximal cycle with two or four taps")


def _tap_sets(width: int) -> Iterator[tuple[int, ...]]:
    for others in (1, 3):
        for taps in combinations(range(width - 1), others):
            yield (*taps, width - 1)


class Divider(wiring.Component):
    """Counts `step`s, for ever. `last` is high from one step in `length` to the next.

    A reset on every register would cost a gate on every enable. Instead, a step during the domain's
    reset sets `last`, and the next step then starts the count afresh, from any state.
    """

    step: Signal
    last: Signal

    def __init__(self, length: int) -> None:
        self._length = length
        self.lfsr = lfsr_for(length - 2)
        self.state = Signal(self.lfsr.width, init=self.lfsr.states[0], reset_less=True)
        super().__init__({"step": In(1, init=1), "last": Out(1)})  # type: ignore[call-arg]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if self._length == 1:
            m.d.comb += self.last.eq(1)
            return m
        last = Signal(reset_less=True)
        m.d.comb += self.last.eq(last)
        with m.If(self.step):
            m.d.sync += self.state.eq(Mux(last, self.state.init, self.lfsr.successor(self.state)))
            m.d.sync += last.eq(~last & self.lfsr.reaches(self.state, self._length - 2))
            with m.If(ResetSignal(allow_reset_less=True)):
                m.d.sync += last.eq(1)
        return m
