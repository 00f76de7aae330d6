"""This is the front end for Verilog. `Verilog` reads a module, and finds its clock and reset."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any, cast

from amaranth import Cat, ClockDomain, ClockSignal, Elaboratable, Instance, IOPort, Module, Signal
from amaranth.lib import io

from ws2812 import InputError, Timing
from ws2812.arguments import argument
from ws2812.units import listed
from ws2812_sim.circuits.circuit import Pad
from ws2812_sim.circuits.gate_level import GateLevel
from ws2812_sim.netlist.inputs import Input

from ..families import ICE40, Family
from ..families.family import Platform
from ..hdl.files import Paths, several
from .front_end import FrontEnd, YosysFiles, indexed_names
from .request import Request
from .verilog_ports import MODULE, POWER_ON_CYCLES, NotSeenError, PortFinder, Reset


class Verilog:
    """This is a design in Verilog, SystemVerilog or VHDL, for `build`, `elaborate` and `prove`.

    The top module, its clock, its reset and its LED pins are found unless you name them. What was
    taken is in the `assumes` of a `Proof`. The reset is asserted for 16 cycles after power-on.
    A file that cannot be read raises `InputError`, with its name and the line.

    Parameters:
        path: The file with the top module, or a list of files of which any may have it.
        top: That module's name.
        sources: More files.
        includes: Folders with files to include, or for `$readmemh`.
        defines: Each macro's text, or None for one that is only defined.
        parameters: Values for the top module's parameters or generics.
        leds: The outputs that go to the LEDs, each like "dout" or "pins[1]".
        reset: The reset, like "rst", or "!rst_n" if it is active low, or "" if there is none.
        clock_port: The input that takes the clock, or a net that a black box drives.
        blackboxes: Modules with no source, whose outputs may do anything. Such a design can only
            be proved.
    """

    def __init__(
        self,
        path: str | os.PathLike[str] | Paths,
        top: str | None = None,
        *,
        sources: Paths = (),
        includes: Paths = (),
        defines: Mapping[str, object] | None = None,
        parameters: Mapping[str, object] | None = None,
        leds: Sequence[str] = (),
        reset: str | None = None,
        clock_port: str | None = None,
        blackboxes: Sequence[str] = (),
    ) -> None:
        from ..hdl.project import Project  # Other designs have no use for slang.
        from ..hdl.reading import read

        if not (paths := several(path)):
            raise InputError("a design needs at least one file")
        self._project = Project([*paths, *several(sources)], several(includes), defines or {})
        self._top = self._project.top(top, among=paths)
        self._where = str(self._project.definitions[self._top].place)
        self._blackboxes = list(dict.fromkeys(several(blackboxes)))
        self._parsed = read(self._project, self._top, MODULE, parameters or {}, self._blackboxes)
        self._family = self._parsed.family
        self._ports = PortFinder(self._parsed, self._family or ICE40, self._where)
        self._leds = self._ports.leds_named(several(leds)) if leds else []
        with self._blaming_doubts():
            self._find_clock_and_reset(clock_port, reset)

    @contextmanager
    def _blaming_doubts(self) -> Iterator[None]:
        """A port is often not found because of a fault behind it, so the error names that too."""
        try:
            yield
        except NotSeenError as error:
            try:
                self._parsed.nets.refuse_doubts(self._leds or self._ports.outputs(likely=True))
            except InputError as doubt:
                raise InputError(f"{error}. This may be why: {doubt}") from None
            raise

    def _find_clock_and_reset(self, clock_port: str | None, reset: str | None) -> None:
        ports = self._ports
        self._clock = ports.named(clock_port, "input") if clock_port else ports.clock(self._leds)
        self._reset = None
        if reset is None:
            self._reset = ports.reset(self._clock)
        elif reset:
            name = ports.named(reset.removeprefix("!"), "input")
            self._reset = Reset(name, int(not reset.startswith("!")))
        for name in filter(None, (self._clock, self._reset.port if self._reset else None)):
            if len(self._parsed.ports[name].indices) > 1:
                raise InputError(
                    f"{self._where}: {name} has several bits, so it is no clock or reset"
                )
        if self._reset and self._reset.port == self._clock:
            raise InputError(f"{self._where}: {self._clock} cannot be both the clock and the reset")


class VerilogFrontEnd(FrontEnd, Elaboratable):
    """This gives the module its clock and a reset at power-on, and each other port a member."""

    takes_timing = has_sync_reset = False

    def __init__(self, request: Request, timing: Timing, platform: Platform | None) -> None:
        super().__init__(request, timing, platform)
        if request.leds or request.reset is not None:
            raise InputError("give `leds` and `reset` to the Verilog itself")
        self._verilog = verilog = cast(Verilog, request.design)
        self._parsed, self._reset, ports = verilog._parsed, verilog._reset, verilog._ports
        self.elaboratable, self.family, self.clock_port = self, verilog._family, verilog._clock
        self.resets = [self._reset.port] if self._reset else []
        self.blackboxes = verilog._blackboxes
        if self.blackboxes and request.tie_inputs:
            raise InputError(
                f"a black box cannot be built: give the source of {self.blackboxes[0]}"
            )
        if self.clock_port in self._parsed.nets.free and request.board:
            raise InputError(
                f"{self.clock_port} is not the board's clock, so give its frequency with "
                f"{argument('clock')}, and no board"
            )
        if self._parsed.latches and request.tie_inputs:
            raise InputError(
                f"{self._parsed.latches[0]}: this makes a latch, which cannot be routed. Give each "
                f"signal a value in every branch, as with a default"
            )

        self._signals = {
            name: Signal(len(port.indices), name=f"port{number}", init=self._idle_level(name))
            for number, (name, port) in enumerate(self._parsed.ports.items())
            if name != self.clock_port
        }
        with verilog._blaming_doubts():
            self._lanes = verilog._leds or ports.find_leds(
                self.clock_port, timing.clock, self._reset
            )
        self._parsed.nets.refuse_doubts(self._lanes)
        self.leds = {ports.name_of(pad): self._signals[pad[0]][pad[1]] for pad in self._lanes}
        self.inputs, self.outputs = {}, {}
        for name, signal in self._signals.items():
            lanes = sum(port == name for port, _ in self._lanes)
            if self._parsed.ports[name].direction != "output" and not lanes:
                self.inputs[name] = signal
            elif lanes < len(signal):
                self.outputs[name] = signal

        self._on_pads = ports.on_pads()
        bits = {f"dout{lane}": pad for lane, pad in enumerate(self._lanes)}
        for name, signal in (self.inputs | self.outputs).items():
            bits |= {bit: (name, n) for n, bit in enumerate(indexed_names(name, len(signal)))}
        self.unbuffered = {name: pad for name, pad in bits.items() if pad[0] in self._on_pads}
        # Our logic can come between the module and a pin only if the module has no cell there.
        gated = [self.clock_port, self._reset and self._reset.port]
        self._has_timer = all(name and name not in self._on_pads for name in gated)

    def find_resets(self, gates: GateLevel, inputs: Mapping[str, Input]) -> dict[str, Input]:
        return {name: inputs[name] for name in self.resets if name in inputs}

    def bit_numbers(self) -> Mapping[str, Sequence[int]]:
        return {name: port.indices for name, port in self._parsed.ports.items()}

    def led_names(self, signals: Sequence[str]) -> Sequence[str]:
        return signals

    def open_pads(self) -> dict[str, Input]:
        # Each bit is a port, since Yosys takes the bits of one to go all the same way.
        opened = {}
        for number, name in enumerate(filter(self._may_drive, self._on_pads)):
            if (name, 0) not in self.pads:
                ports = [f"pad{number}_{place}" for place in range(len(self._signals[name]))]
                for place, port in enumerate(ports):
                    # A platform writes a constraint for every port, though this one has no pin.
                    nowhere = SimpleNamespace(name=port, attrs={})
                    self.pads[name, place] = IOPort(1, name=port, metadata=(nowhere,))
                opened[name] = Input(tuple((port, 0) for port in ports))
        return opened

    def with_sources(self, files: YosysFiles, family: Family) -> YosysFiles:
        if self.family not in (None, family):
            raise InputError(
                f"the design uses the cells of the {self.family.name} family, so it cannot be for "
                f"a board with the {family.name}"
            )
        script = f"read_rtlil verilog.il\n{files['top.ys']!s}"
        if self._parsed.latches:  # Synthesis would stop, though a proof may do without them.
            script = script.replace("synth_ice40", "synth_ice40 -latches info")
        parsed = self._parsed
        is_needed = self.request.board or any(name in parsed.left_out for name, _ in self._lanes)
        own: YosysFiles = {
            "verilog.il": parsed.whole if is_needed else parsed.rtlil,
            "top.ys": script,
        }
        return super().with_sources(files | own, family)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ends: dict[str, Any] = dict(self._signals)
        ends |= {name: self._pads_of(name) for name in self._on_pads if name != self.clock_port}
        if self.clock_port:
            ends[self.clock_port] = clock = self._clock_of(m, platform)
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

    def _idle_level(self, name: str) -> int:
        return 1 - self._reset.active if self._reset and name == self._reset.port else 0

    def _may_drive(self, name: str) -> bool:
        return name != self.clock_port and self._parsed.ports[name].direction != "input"

    def _pads_of(self, name: str) -> Any:
        signal = self._signals[name]
        pads = [self.pads.get((name, place)) for place in range(len(signal))]
        if all(pad is not None for pad in pads):
            return Cat(*pads)
        if any(pad is not None for pad in pads):
            raise InputError(f"{name} has I/O cells or can be released, so each bit needs a pin")
        return None if self._may_drive(name) else signal

    def _clock_of(self, m: Module, platform: Any) -> Any:
        if platform is None or (platform.default_clk, 0) not in platform.resources:
            return ClockSignal()
        port = platform.request(platform.default_clk, dir="-")
        if self.clock_port in self._on_pads:
            return port.io
        m.submodules.clock = buffer = io.Buffer(io.Direction.Input, port)
        return buffer.i

    def assumptions(self, requested_leds: Collection[str]) -> list[str]:
        return list(self._assumptions(self._verilog._top, self._lanes, self._verilog._ports))

    def _assumptions(self, top: str, leds: Sequence[Pad], ports: PortFinder) -> Iterator[str]:
        clock = f"its clock is {self.clock_port}" if self.clock_port else "it makes its own clock"
        yield f"The top module is {top}, and {clock}."
        project = self._verilog._project
        for what, values in ("parameters", self._parsed.parameters), ("defines", project.defines):
            if values:
                yield f"Its {what} are {', '.join(f'{n} = {text}' for n, text in values.items())}."
        if project.hides_code():
            yield "SYNTHESIS is defined, and code after translate_off is left out."
        if self.blackboxes:
            free = [name for name in self._parsed.nets.free if name != self.clock_port]
            yield (
                f"There is no source for {listed(self.blackboxes)}. A black box drives no net that "
                f"has another driver{f', and {listed(free)} may do anything' if free else ''}."
            )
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
        yield "Registers with no initial value start at 0, and an x is whatever synthesis makes it."
