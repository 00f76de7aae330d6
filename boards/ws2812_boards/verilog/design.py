"""A Verilog module, wrapped as a design."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from amaranth import (
    Cat,
    ClockDomain,
    ClockSignal,
    Instance,
    Module,
    Signal,
    Value,
)
from amaranth.lib import io

from ws2812 import Timing
from ws2812_sim.netlists.circuit import Pad

from ..designs.design import Described
from ..families import FAMILIES, ICE40, Family
from .parser import MODULE, Parsed, parse, top_of
from .ports import POWER_ON_CYCLES, Ports, Reset
from .sources import IDENTIFIER, Paths, Sources, several


class Verilog:
    """A design in Verilog or SystemVerilog, for `build`, `elaborate` and `prove`.

    The top module, its clock, its reset and its LED pins are found unless you name them. What was
    taken is in the `assumes` of a `Proof`. The reset is asserted for 16 cycles after power-on.
    A file that cannot be read raises `ValueError`, with its name and the line.

    Parameters:
        path: The file with the top module.
        top: That module's name.
        sources: More files.
        includes: Folders with files to include, or for `$readmemh`.
        defines: Each macro's text, or None for one that is only defined.
        parameters: Values for the top module's parameters.
        leds: The outputs that go to the LEDs, each like "dout" or "pins[1]".
        reset: The reset, like "rst", or "!rst_n" if it is active low, or "" if there is none.
        clock_port: The input that takes the clock.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        top: str | None = None,
        *,
        sources: Paths = (),
        includes: Paths = (),
        defines: Mapping[str, object] | None = None,
        parameters: Mapping[str, object] | None = None,
        leds: Sequence[str] = (),
        reset: str | None = None,
        clock_port: str | None = None,
    ) -> None:
        self._sources = Sources([path, *several(sources)], several(includes), defines or {})
        self._top = top_of(self._sources, top)
        self._where = self._sources.place_of(rf"\bmodule\s+{re.escape(self._top)}\b")
        self._family, self._parsed = _parsed(self._sources, self._top, parameters or {})
        self._ports = ports = Ports(self._parsed, self._family or ICE40, self._where)

        self._leds = [pad for typed in several(leds) for pad in ports.pads_named(typed)]
        self._clock = ports.named(clock_port, "input") if clock_port else ports.clock(self._leds)
        self._reset = None
        if reset is None:
            self._reset = ports.reset(self._clock)
        elif reset:
            name = ports.named(reset.removeprefix("!"), "input")
            self._reset = Reset(name, int(not reset.startswith("!")))
        for name in filter(None, (self._clock, self._reset.port if self._reset else None)):
            if len(self._parsed.ports[name].indices) > 1:
                raise ValueError(
                    f"{self._where}: {name} has several bits, so it is no clock or reset"
                )
        if self._reset and self._reset.port == self._clock:
            raise ValueError(f"{self._where}: {self._clock} cannot be both the clock and the reset")

    def __call__(self, timing: Timing) -> "Wrapper":
        return Wrapper(self, timing.clock)


class Wrapper(Described):
    """It gives the module its clock and a reset at power-on, and the other ports a member each."""

    def __init__(self, verilog: Verilog, hertz: Fraction) -> None:
        self._parsed: Parsed = verilog._parsed
        self._clock, self._reset, ports = verilog._clock, verilog._reset, verilog._ports
        leds = ports.leds(verilog._leds, self._clock, hertz, self._reset)
        on_pads = ports.on_pads()
        # Our logic can come between the module and a pin only if the module has no cell there.
        gated = [self._clock, self._reset and self._reset.port]
        self._has_timer = all(name and name not in on_pads for name in gated)

        self._signals = {
            name: Signal(len(port.indices), name=f"port{number}", init=self._rest_of(name))
            for number, (name, port) in enumerate(self._parsed.ports.items())
            if name != self._clock
        }
        self.lanes = list(leds)
        self.leds = {ports.name_of(pad): self._bit(pad) for pad in leds}
        self.inputs, self.outputs = {}, {}
        for name, signal in self._signals.items():
            is_led = any(port == name for port, _ in leds)
            if self._parsed.ports[name].direction != "output" and not is_led:
                self.inputs[name] = signal
            elif not all((name, place) in leds for place in range(len(signal))):
                self.outputs[name] = signal
        self.indices = {name: port.indices for name, port in self._parsed.ports.items()}
        self.on_pads = [name for name in on_pads if name != self._clock]
        self._is_clock_on_pad = self._clock in on_pads
        self.both_ways = [name for name in on_pads if self._parsed.ports[name].direction != "input"]
        self.pads = {}
        self.clock = self._clock
        self.resets = [self._reset.port] if self._reset else []
        self.latches = self._parsed.latches
        self.family, self.rtlil = verilog._family, self._parsed.rtlil
        self.guesses = list(self._guesses(verilog._top, leds, ports))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ends: dict[str, Any] = dict(self._signals)
        for name in self.on_pads:
            ends[name] = self._pads_of(name)
        if self._clock:
            ends[self._clock] = clock = self._clock_of(m, platform)
        if self._reset and self._has_timer:
            m.domains.power_on = domain = ClockDomain(reset_less=True, local=True)
            m.d.comb += domain.clk.eq(clock)  # type: ignore[attr-defined]
            age = Signal(range(POWER_ON_CYCLES + 1))
            m.d.power_on += age.eq(age + ~age[-1])
            own = self._signals[self._reset.port]
            ends[self._reset.port] = own | ~age[-1] if self._reset.active else own & age[-1]
        kinds = {"input": "i", "output": "o", "inout": "io"}
        connections = [
            (kinds[self._parsed.ports[name].direction], name, end)
            for name, end in ends.items()
            if end is not None
        ]
        m.submodules.verilog = Instance(MODULE, *connections)
        return m

    def _rest_of(self, name: str) -> int:
        return 1 - self._reset.active if self._reset and name == self._reset.port else 0

    def _bit(self, pad: Pad) -> Value:
        return self._signals[pad[0]][pad[1]]

    def _pads_of(self, name: str) -> Any:
        signal = self._signals[name]
        pads = [self.pads.get((name, place)) for place in range(len(signal))]
        if all(pad is not None for pad in pads):
            return Cat(*pads)
        if any(pad is not None for pad in pads):
            raise ValueError(f"{name} has I/O cells or can be released, so each bit needs a pin")
        return None if name in self.both_ways else signal

    def _clock_of(self, m: Module, platform: Any) -> Any:
        if platform is None or (platform.default_clk, 0) not in platform.resources:
            return ClockSignal()
        port = platform.request(platform.default_clk, dir="-")
        if self._is_clock_on_pad:
            return port.io
        m.submodules.clock = buffer = io.Buffer(io.Direction.Input, port)
        return buffer.i

    def _guesses(self, top: str, leds: Sequence[Pad], ports: Ports) -> Iterator[str]:
        clock = f"its clock is {self._clock}" if self._clock else "it makes its own clock"
        yield f"The top module is {top}, and {clock}."
        for pad in leds:
            yield f"{ports.name_of(pad)} is an LED pin."
        others = list[str]()
        for name, signal in self.outputs.items():
            pads = [(name, place) for place in range(len(signal)) if (name, place) not in leds]
            others += [name] if len(pads) == len(signal) else map(ports.name_of, pads)
        if others:
            yield f"No LEDs are on any other output: {', '.join(others)}."
        if self._parsed.has_presets:
            yield "A register with an asynchronous preset and no initial value may start at 1."
        if latches := self._parsed.latches:
            more = f" and {len(latches) - 1} more places" if len(latches) > 1 else ""
            yield f"The latch at {latches[0]}{more} may have any value while it is closed."
        if self._reset is None:
            yield "It has no reset."
        else:
            start = f"for {POWER_ON_CYCLES} cycles after" if self._has_timer else "by nothing at"
            level = "high" if self._reset.active else "low"
            yield f"Its reset is {self._reset.port}, active {level}, and asserted {start} power-on."
        yield "The Verilog means what synthesis by Yosys makes of it, as where it has an x."


def _parsed(
    sources: Sources, top: str, parameters: Mapping[str, object]
) -> tuple[Family | None, Parsed]:
    """With the family whose cells it uses. Two may have cells of one name, with other ports."""
    errors = []
    for family in _families_of(sources) or [None]:
        try:
            return family, parse(sources, top, parameters, family or ICE40)
        except ValueError as error:
            errors.append(error)
    raise errors[0]


def _families_of(sources: Sources) -> Sequence[Family | None]:
    """Those that have the most of the design's cells, if it uses any."""
    code = "".join(map(sources.code, sources.paths))
    kinds = set(re.findall(rf"\b({IDENTIFIER})\s*(?:#|{IDENTIFIER}\s*\()", code))
    kinds -= sources.modules().keys()
    counts = {family: sum(map(family.has_cell, kinds)) for family in FAMILIES}
    return [family for family, count in counts.items() if count == max(counts.values()) > 0]
