"""This writes an Amaranth design as RTLIL for Yosys, and gives it ports if it has no board."""

import re
from collections.abc import Iterable, Mapping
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
from amaranth.back import rtlil  # type: ignore[attr-defined]

#: Yosys commands for after `proc`. Synthesis takes undefined contents as its own to choose.
ZERO_MEMORIES = "memory_collect; setundef -zero -params t:$mem_v2"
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


def to_rtlil(design: Elaboratable | Fragment, ports: Mapping[str, Value], name: str = "top") -> str:
    """Returns the design as RTLIL, without any path of this machine.

    Memories that start as all zeros lose their contents, which take the tools long to read.
    `ZERO_MEMORIES` gives them back.
    """
    named = {port: (signal, None) for port, signal in ports.items()}
    text = rtlil.convert(design, name=name, ports=named, emit_src=False)
    zeros = r"  cell \$meminit_v2 \S+\n(?:    (?!connect).*\n)+    connect \\ADDR .*\n"
    return re.sub(zeros + r"    connect \\DATA \d+'0+\n.*\n  end\n", "", text)


class Wrapped:
    """This elaborates `design` once, with a port for each of `inputs` and `outputs`, and `CLOCK`.

    `inputs` gives the value that each port drives, and what it is at first. With a name for
    it, the `reset` of `sync` is a port too, unless the design defines that domain itself. The
    other `domains` are defined here too where the design does not, so that inputs can clock them.
    """

    def __init__(
        self,
        design: Elaboratable | Fragment,
        inputs: Mapping[str, tuple[Value, int]],
        outputs: Mapping[str, Value],
        *,
        reset: str = "",
        domains: Iterable[str] = (),
    ) -> None:
        self._fragment = Fragment.get(design, None)
        self._inputs, self._outputs = inputs, outputs
        self._domains = [name for name in domains if not _defines(self._fragment, name)]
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
        """This is true if each register is on the clock itself, with no asynchronous reset."""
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
        """Returns the design with its ports and its clock domain, for Amaranth's simulator."""
        m = self._without_sync()
        m.domains.sync = sync = ClockDomain()
        sync.clk, sync.rst = self.clock, self._reset  # type: ignore[attr-defined]
        return m

    def _without_sync(self) -> Module:
        m = Module()
        m.submodules.design = reusable(self._fragment)
        m.domains += [ClockDomain(name) for name in self._domains]
        m.d.comb += [value.eq(self.ports[name]) for name, (value, _) in self._inputs.items()]
        m.d.comb += [self.ports[name].eq(value) for name, value in self._outputs.items()]
        return m


def reusable(fragment: Fragment) -> Fragment:
    """Returns a copy of an elaborated design, since converting or simulating one uses it up."""
    return DomainRenamer({})(fragment)


def _defines(fragment: Fragment, domain: str) -> bool:
    m = Module()
    m.domains += ClockDomain(domain)
    m.submodules.design = reusable(fragment)
    try:
        to_rtlil(m, {})
    except AssertionError:  # As for `sync` above.
        return True
    return False
