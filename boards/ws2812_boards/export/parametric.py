"""This gives a core the Verilog parameter CLK_HZ.

The core is elaborated as ever, but each count is a `Formula`, and each of its shift registers takes
its taps and its final state from a wire. `parametric.v` works out those wires as the user compiles.
It has no logic, and synthesis drops the bits of a register that a slow clock does not need.
"""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from string import Template
from typing import Self

from amaranth import Cat, Signal, Value

from ws2812 import Driver, InputError, StatusLeds, Timing, Transmitter
from ws2812.chip import PERIODS
from ws2812.core.lfsr import Lfsr, maximal_cycle
from ws2812.core.varying import Varying, VaryingTiming
from ws2812.newer_strips import windows_to_aim_for
from ws2812.timing import COUNTS, MAX_CLOCK, MAX_PERIOD_CYCLES
from ws2812.units import hertz

from .ports import ExportableCore

_WIDTH = (MAX_PERIOD_CYCLES - 1).bit_length()
_SOLVER = Template(Path(__file__).with_suffix(".v").read_text())


class ClockParameter:
    """This makes the `fixed` core again as `core`, with a parameter whose default is its clock."""

    def __init__(self, fixed: ExportableCore) -> None:
        if not isinstance(fixed, Transmitter | Driver | StatusLeds):
            raise InputError("only the transmitter, the driver and the status core can have CLK_HZ")
        timing = fixed.timing
        if isinstance(fixed, Driver) and fixed._presets:
            raise InputError("a core cannot have both presets and the parameter CLK_HZ")
        if timing.clock.denominator != 1:
            raise InputError(f"CLK_HZ is a whole number of Hz, which {hertz(timing.clock)} is not")
        if timing != Timing.solve(timing.clock, timing.chip, tolerance=timing.tolerance):
            raise InputError(
                "a module with CLK_HZ solves its own timing for the widest margin, so it cannot "
                "have the fastest one, or counts of your own"
            )
        self._timing = timing
        #: The wires that the core has asked for, and each one's value in Verilog.
        self.constants: dict[str, Signal] = {}
        self._values: dict[str, str] = {}
        self._longest_counts: list[str] = []
        self.core = self._remade(fixed)

    def _remade(self, core: Transmitter | Driver | StatusLeds) -> ExportableCore:
        counts: dict[str, Varying] = {key: Formula(self, key.upper()) for key in COUNTS}
        timing = VaryingTiming.like(self._timing, counts)
        invert = bool(core.dout.init)
        match core:
            case Transmitter():
                return Transmitter(timing, width=core.pixel_bits, invert=invert)
            case Driver():
                return Driver(timing, fifo_depth=core.fifo_depth, order=core.order, invert=invert)
            case StatusLeds():
                return StatusLeds(timing, len(core.colours), order=core.order, invert=invert)

    def constant(self, kind: str, value: str) -> Signal:
        name = f"lfsr_{kind}{len(self.constants)}"
        self.constants[name], self._values[name] = Signal(_WIDTH, name=name), value
        return self.constants[name]

    def lfsr(self, steps: str) -> Lfsr:
        self._longest_counts.append(steps)
        return _SizedByVerilog(self, steps)

    def declared_in(self, module: str) -> str:
        """Returns the Verilog `module`, with the parameter and with values for the constants."""
        head, body = re.split(r"(?<=\);\n)", module, maxsplit=1)
        values = [
            f"  localparam [{_WIDTH - 1}:0] {name.upper()} = {value};\n"
            f"  assign {name} = {name.upper()};\n"
            for name, value in self._values.items()
        ]
        return (
            head + self._solver() + body.removesuffix("endmodule") + "".join(values) + "endmodule"
        )

    def _solver(self) -> str:
        timing, aims = self._timing, windows_to_aim_for(self._timing.chip)
        chip, wanted_t0h = aims[-1], aims[0].limits("t0h")[1]
        windows, longest = [], 1
        for key in PERIODS:
            least, most = getattr(chip, key).min, getattr(chip, key).max
            if key in ("t0l", "t1l"):
                least, most = chip.limits(key)
            if key == "period" and most is None:
                most = chip.limits("t0h")[1] + chip.limits("t0l")[1]
            limits = {"MIN": math.ceil(1000 * least * (1 + timing.tolerance))}
            if most is not None:
                limits["MAX"] = math.floor(1000 * most * (1 - timing.tolerance))
            longest = max(longest, *limits.values())
            named = (f"{key.upper()}_{end} = 64'sd{ps} * HZ" for end, ps in limits.items())
            windows.append(f"  localparam signed [63:0] {', '.join(named)};")
        taps = (
            f"      {width}: taps_of = {sum(1 << tap for tap in maximal_cycle(width)[0])};"
            for width in range(2, _WIDTH + 1)
        )
        return _SOLVER.substitute(
            CLOCK=timing.clock,
            MAX_CLOCK=min(MAX_CLOCK, 2**62 // longest),  # Or a product would overflow.
            MAX_PERIOD=MAX_PERIOD_CYCLES,
            CHIP=re.sub(r"[^A-Za-z0-9]+", "_", chip.name)[:100],
            WINDOWS="\n".join(windows),
            T0H_WANTED=math.floor(1000 * wanted_t0h * (1 - timing.tolerance)),
            NOMINAL=round(1000 * chip.nominal_period),
            TAPS="\n".join(taps),
            TOP=_WIDTH - 1,
            COUNTS_FIT=" && ".join(f"{n} < {2**_WIDTH - 1}" for n in self._longest_counts),
        )


@dataclass(frozen=True, eq=False)
class Formula(Varying):
    """This is a count as a constant expression in Verilog."""

    parameter: ClockParameter
    text: str

    def lfsr(self) -> Lfsr:
        return self.parameter.lfsr(self.text)

    def combined(self, symbol: str, other: int | Self) -> Self:
        operand = other.text if isinstance(other, Formula) else other
        return replace(self, text=f"({self.text} {symbol[0]} {operand})")


class _SizedByVerilog(Lfsr):
    """This LFSR starts at zero, and uses only as many of its low bits as `steps` needs."""

    def __init__(self, parameter: ClockParameter, steps: str) -> None:
        self.width, self.states = _WIDTH, (0,)
        self._parameter, self._used = parameter, f"width_for({steps})"
        self._taps = parameter.constant("taps", f"taps_of({self._used})")
        self._mask = parameter.constant("mask", f"(1 << {self._used}) - 1")

    def successor(self, state: Value) -> Value:
        return Cat(~(state & self._taps).xor(), state[:-1])

    def reaches(self, state: Value, step: Formula) -> Value:  # type: ignore[override]
        goal = self._parameter.constant("state", f"state_at({self._used}, {step.text})")
        return (state & self._mask) == goal
