"""For all time and any inputs: every period is inside its window, and frames are whole pixels."""

import math
import re
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from amaranth import Cat, DomainRenamer, Module, Signal
from amaranth.sim import Simulator

from ws2812 import Chip, Timing
from ws2812.arguments import count
from ws2812_sim import Recorder, Waveform
from ws2812_sim.progress import ticking
from ws2812_sim.toolchain.rtlil import to_rtlil

from ..designs.design import Design
from .circuit import Circuit, Cone
from .cut import CutCore, cut
from .monitor import Limits, PinMonitor
from .search import Outcome, search

_SHIFT_REGISTER = re.compile(r"\.(word|held\d+)$")


@dataclass(frozen=True)
class Proof:
    """`verdict` is "proved", "counterexample" or "undecided", for the pins that are `covered`.

    `uncovered` says why each other pin is not. A counterexample has its pin's `waveform`.
    """

    verdict: str
    covered: list[str]
    uncovered: dict[str, str] = field(default_factory=dict)
    waveform: Waveform | None = None

    @property
    def proved(self) -> bool:
        """Whether all of the design's pins are."""
        return self.verdict == "proved" and not self.uncovered


def prove(
    design: Design, timing: Timing, *, against: Chip | None = None, seconds: int = 1200
) -> Proof:
    """Proves the pins of `design` that come from our cores, when it runs at `timing.clock`.

    The windows are those of `against`, by default the timing's chip. Everything that feeds a core
    is left free. A search that takes more than `seconds` is undecided.
    """
    count(seconds, "the seconds to search for", 1, 10**6)
    deadline = time.monotonic() + seconds
    limits = Limits(against or timing.chip, timing.clock, timing.tolerance)
    with tempfile.TemporaryDirectory(prefix="ws2812-") as folder:
        with ticking("Finding the core behind each pin"):
            cores, reasons = cut(design, Path(folder))
        covered = sorted(pin for core in cores for pin in core.pins)
        width = len(covered) + len(reasons)

        def name(pin: int) -> str:
            return f"dout{pin}" if width > 1 else "dout"

        verdict, waveform = "proved" if cores else "undecided", None
        for core in cores:
            with ticking(f"Searching every state behind {', '.join(map(name, core.pins))}"):
                holds, failure = _search(core, limits, Path(folder), deadline)
            if failure:
                verdict, waveform = "counterexample", replace(failure[1], name=name(failure[0]))
                break
            verdict = verdict if holds else "undecided"
    uncovered = {name(pin): why for pin, why in sorted(reasons.items())}
    return Proof(verdict, list(map(name, covered)), uncovered, waveform)


def _search(
    core: CutCore, limits: Limits, work: Path, deadline: float
) -> tuple[bool, tuple[int, Waveform] | None]:
    """Whether the property holds, and if it is known not to, on which pin and how."""
    circuit = _circuit(core, limits, list(core.pins), work, any_data=True)
    freed = _below_the_top(circuit)
    outcomes: dict[Cone, Outcome] = {}
    for number, pin in enumerate(core.pins):
        cone, _ = circuit.cone(number, freed)
        if cone not in outcomes:
            outcomes[cone] = search(cone, deadline)
        if outcomes[cone].holds:
            continue
        # With registers left free, a fault may be none. Look for one that real pixels cause.
        narrow = _circuit(core, limits, [pin], work, any_data=False)
        cone, variables = narrow.cone(0)
        places = {variable: bit for variable, name, bit in narrow.inputs if name == "free"}
        trace = [
            sum((word >> n & 1) << places[variable] for n, variable in enumerate(variables))
            for word in search(cone, deadline).trace
        ]
        return False, (pin, _replayed(core, limits, pin, trace)) if trace else None
    return True, None


def _below_the_top(circuit: Circuit) -> set[int]:
    """A shift register of pixel bits multiplies the states, and only its top bit reaches the pin.

    Leaving the others free adds behaviours and takes none away, so a proof still stands.
    """
    shifters = [one for one in circuit.registers if _SHIFT_REGISTER.search(one[1])]
    top = max((bit for *_, bit in shifters), default=0)
    return {variable for variable, _, bit in shifters if bit < top}


def _circuit(
    core: CutCore, limits: Limits, pins: Sequence[int], work: Path, *, any_data: bool
) -> Circuit:
    m, free, bad = _watched(core, limits, pins, any_data=any_data)
    ports = {"clk": core.domain.clk, "free": free, "bad": bad}
    return Circuit(to_rtlil(m, {name: (signal, None) for name, signal in ports.items()}), work)


def _watched(
    core: CutCore, limits: Limits, pins: Sequence[int], *, any_data: bool
) -> tuple[Module, Signal, Signal]:
    """The core with a monitor on these pins. The lowest bit of the free word is the reset.

    Without `any_data`, the pixels' bits are two that alternate.
    """
    m = Module()
    m.domains += core.domain
    m.submodules.core = core.fragment
    control = Cat(Signal() if core.domain.rst is None else core.domain.rst, core.control)
    free, bad = Signal(len(control) + (len(core.data) if any_data else 2)), Signal(len(pins))
    m.d.comb += [control.eq(free), core.data.eq(free[len(control) :].replicate(len(core.data)))]
    if not any_data and len(core.data) > len(core.component.dout):
        m.d.comb += core.data[0].eq(0)  # It trickles through the shift register, in every order.
    for number, pin in enumerate(pins):
        monitor = PinMonitor(limits, core.component.pixel_bits)
        m.submodules += DomainRenamer(core.domain.name)(monitor)
        level = core.component.dout[core.pins[pin]] ^ core.component.invert
        m.d.comb += [monitor.pin.eq(level), bad[number].eq(monitor.bad)]
    return m, free, bad


def _replayed(core: CutCore, limits: Limits, pin: int, trace: Sequence[int]) -> Waveform:
    """The pin up to the fault, and then two short frames more.

    Those put a faulty period that was cut short, or was the first low, where a checker can see it.
    """
    m, free, _ = _watched(core, limits, [], any_data=False)
    timing, name = core.component.timing, core.domain.name
    more = 2 * timing.reset + 7 * core.component.pixel_bits * timing.period
    rest = math.ceil(limits.clock / 20_000)

    async def play(ctx: Any) -> None:
        for word in trace:
            ctx.set(free, word)
            await ctx.tick(name)
        ctx.set(free, (1 << len(free) - 1) - 2)  # No reset, every request, and both kinds of bit.
        await ctx.tick(name).repeat(more + rest)

    simulator = Simulator(m)
    simulator.add_clock(1e-6, domain=core.domain)
    simulator.add_testbench(play)
    recorder = Recorder(simulator, core.component.dout[core.pins[pin]], limits.clock, domain=name)
    simulator.run()
    return recorder.waveforms()[0]
