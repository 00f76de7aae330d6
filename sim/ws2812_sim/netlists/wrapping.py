"""An Amaranth design with no board, elaborated once and given ports."""

import re
from collections.abc import Mapping
from contextvars import ContextVar

from amaranth import (
    ClockDomain,
    ClockSignal,
    DomainRenamer,
    Elaboratable,
    Fragment,
    Module,
    Signal,
    Value,
)

from ..toolchain.rtlil import to_rtlil

#: The port of the clock of `sync`.
CLOCK = "ws2812_clock"

#: True while a design is elaborated to be simulated, so that a vendor cell can give way to a model.
simulating = ContextVar("simulating", default=False)

# All that RTLIL says of a clock which nothing but the rising edges of registers depend on.
_PLAIN_USE = re.compile(
    rf" *(wire width 1 input \d+ +|connect \\(CLK|TRG|{CLOCK}) )\\{CLOCK}( \[0\])?"
)
_OTHER_CLOCKING = re.compile(
    rf"(?m)^ *(cell \$adff |connect \\(CLK|TRG) (?!\\{CLOCK}\b|\{{ *\}})"
    r"|parameter \\(CLK|TRG)_POLARITY (1')?0$)"
)


class Wrapped:
    """`design`, with a port for each of `inputs` and `outputs`, and `CLOCK`.

    `inputs` gives the value that each port drives, and what it is at first. With a name for
    it, the `reset` of `sync` is a port too, unless the design defines that domain itself.
    """

    def __init__(
        self,
        design: Elaboratable | Fragment,
        inputs: Mapping[str, tuple[Value, int]],
        outputs: Mapping[str, Value],
        *,
        reset: str = "",
    ) -> None:
        self._fragment = Fragment.get(design, None)
        self._inputs, self._outputs = inputs, outputs
        self.ports = {name: Signal(len(v) or 1, init=init) for name, (v, init) in inputs.items()}
        self.ports |= {name: Signal(len(value) or 1) for name, value in outputs.items()}
        self.clock, self._reset = Signal(name=CLOCK), Signal(name="rst")
        own = {CLOCK: self.clock, **({reset: self._reset} if reset else {})}
        try:
            self.rtlil = to_rtlil(self.module(), own | self.ports)
            self._has_own_sync = False
        except AssertionError:  # That is how Amaranth 0.5 says that the design defines `sync` too.
            self.rtlil = to_rtlil(self._without_sync(), {CLOCK: ClockSignal(), **self.ports})
            self._has_own_sync = True

    @property
    def has_one_clock(self) -> bool:
        """Whether every register runs straight from the clock, with no asynchronous reset."""
        # A read port with no clock still has a place for one.
        text = re.sub(
            r"(?s)cell \$memrd_v2 (?:(?!\n  end).)*CLK_ENABLE 0.*?\n  end", "", self.rtlil
        )
        text = re.sub(r"TRG_ENABLE 0\n.*\n.*TRG_POLARITY 0\n", "\n", text)
        uses = (line for line in text.splitlines() if CLOCK in line)
        is_plain = all(map(_PLAIN_USE.fullmatch, uses)) and not _OTHER_CLOCKING.search(text)
        return is_plain and not self._has_own_sync

    @property
    def vendor_cells(self) -> list[str]:
        kinds, modules = (
            set(re.findall(rf"(?m)^ *{keyword} \\(\S+)", self.rtlil))
            for keyword in ("cell", "module")
        )
        return sorted(kinds - modules)

    def module(self) -> Module:
        """The whole, for Amaranth's simulator."""
        m = self._without_sync()
        m.domains.sync = sync = ClockDomain()
        sync.clk, sync.rst = self.clock, self._reset  # type: ignore[attr-defined]
        return m

    def _without_sync(self) -> Module:
        m = Module()
        m.submodules.design = reusable(self._fragment)
        m.d.comb += [value.eq(self.ports[name]) for name, (value, _) in self._inputs.items()]
        m.d.comb += [self.ports[name].eq(value) for name, value in self._outputs.items()]
        return m


def reusable(fragment: Fragment) -> Fragment:
    """A copy of an elaborated design. Converting or simulating one uses it up."""
    return DomainRenamer({})(fragment)
