"""This finds a module's clock, its reset and its LED pins. Where there is a doubt, it asks."""

import copy
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from ws2812.arguments import InputError, argument, closest_name
from ws2812_sim import Waveform
from ws2812_sim.circuits.aig import Literal
from ws2812_sim.circuits.circuit import Circuit, Pad, flatten_with_models
from ws2812_sim.circuits.gate_level import GateLevel
from ws2812_sim.circuits.library import Oscillator
from ws2812_sim.circuits.logic import Bit
from ws2812_sim.circuits.machine import Levels, Machine
from ws2812_sim.detect.names import Hint, are_siblings, find_led_outputs, hint
from ws2812_sim.detect.shape import shape_of

from ..families import Family

if TYPE_CHECKING:
    from ..hdl.module import FlatModule

#: The name that the user's top module is given.
MODULE = "ws2812_verilog"
#: For how many cycles the reset is asserted after power-on.
POWER_ON_CYCLES = 16

_RESET = re.compile(
    r"(^|_)(?P<before>(n_?)?)[as]?(rst|reset|res)(?P<after>_?(n|b|l|ni|low)?)(_|$|\d)"
)
# How long a module is watched for, at first and at most.
_GLANCE_SECONDS, _LONGEST_SECONDS = 0.002, 0.25
_MOST_OUTPUT_BITS = 256
# Gates times cycles, which is a few seconds' worth.
_MOST_WORK = 2**32


class NotSeenError(InputError):
    """No port behaves as a clock or an LED pin would."""


@dataclass(frozen=True)
class Reset:
    port: str
    active: int


class PortFinder:
    """This examines a module's logic to tell its ports apart. Errors start with `where`."""

    def __init__(self, parsed: "FlatModule", family: Family, where: str) -> None:
        self._ports, self._family, self._where = parsed.ports, family, where
        self._free = parsed.nets.free
        read = f"read_rtlil own.il; rename {MODULE} top"
        self._logic = flatten_with_models({"own.il": parsed.rtlil}, read, family, gates=True)[1]
        self._circuit = Circuit(copy.deepcopy(self._logic), {}, family)
        self._aig = GateLevel(self._circuit, {}).aig

    def named(self, typed: str, *directions: str) -> str:
        fit = [name for name, port in self._ports.items() if port.direction in directions]
        try:
            return typed if typed in fit else closest_name(typed, fit, directions[0])
        except InputError as error:
            raise InputError(f"{self._where}: {error}") from None

    def name_of(self, pad: Pad) -> str:
        indices = self._ports[pad[0]].indices
        return f"{pad[0]}[{indices[pad[1]]}]" if len(indices) > 1 else pad[0]

    def leds_named(self, named: Sequence[str]) -> list[Pad]:
        """Returns the LED pins that the user has named, each by an output or by one bit of one."""
        try:
            return self._led_pads(named)
        except InputError as error:
            raise InputError(f"{self._where}: {error}") from None

    def find_leds(self, clock: str | None, hertz: Fraction, reset: Reset | None) -> list[Pad]:
        """Returns the only likely output, or else the outputs that are seen to send pixels."""
        likely = self.outputs(likely=True)
        return self._led_pads(
            (),
            lambda: [self.name_of(pad) for pad in likely if len(likely) == 1],
            lambda: [self.name_of(pad) for pad in self._senders(likely, clock, hertz, reset)],
        )

    def _led_pads(self, named: Sequence[str], *clues: Callable[[], list[str]]) -> list[Pad]:
        pads = {self.name_of(pad): pad for pad in self.outputs(likely=False)}
        return [pads[name] for name in find_led_outputs(list(pads), named, *clues)]

    def on_pads(self) -> list[str]:
        """Returns the ports that take no buffer of ours: those with a pad cell or a tristate."""
        return [
            name
            for name, port in self._ports.items()
            if port.direction == "inout"
            or port.has_pad_cell
            or not self._circuit.outside.keys().isdisjoint(self._logic.ports[name])
        ]

    def clock(self, leds: Sequence[Pad]) -> str | None:
        """Returns the clock's input, or None for a module that has its own oscillator."""
        references = [
            name
            for cell in filter(self._family.makes_clocks, self._logic.cells)
            for port in ("PACKAGEPIN", "REFERENCECLK", "CLKI", "CLKIN")
            for name in self._one_bit_inputs()
            if cell.inputs.get(port) == self._logic.ports[name]
        ]
        outputs = [self._literal(pad) for pad in leds or self.outputs(likely=True)]
        aig = self._aig
        nearest = self._register_clocks(aig.combinational_cone(outputs))
        # A divided clock comes from registers that have a clock of their own.
        found = self._inputs_in(nearest, through_clocks=True) or list(dict.fromkeys(references))
        if not found and self._circuit.oscillators:
            return None
        found = found or self._inputs_in(self._register_clocks(list(aig.registers)))
        found = [name for name in found if re.search("(?i)clk|clock", name)] or found
        if not found:
            raise NotSeenError(
                f"{self._where}: the module has no clock, since no input clocks a register"
            )
        if len(found) == 1 and found[0] in self._free:
            raise InputError(
                f"{self._where}: the clock {found[0]} comes from a black box. Name it with "
                f"{argument('clock_port')} {found[0]}, and give its frequency as the clock"
            )
        return self._only(found, "clock", "clock_port")

    def reset(self, clock: str | None) -> Reset | None:
        inputs = [name for name in self._one_bit_inputs() if name not in (clock, *self._free)]
        clears = [register.arst for register in self._aig.registers.values()]
        found = [name for name in inputs if _RESET.search(_words(name))]
        found = found or [name for name in self._inputs_in(clears) if name in inputs]
        # A port that only asks for the LEDs' own reset clears few registers, or none.
        scores = {name: self._cleared_by(name) for name in found}
        most = max((max(score) for score in scores.values()), default=0)
        found = [name for name in found if 2 * max(scores[name]) > most]
        if not found:
            return None
        name = self._only(found, "reset", "reset")
        low, high = scores[name]
        spelled = _RESET.search(_words(name))
        is_low = bool(spelled and (spelled["before"] or spelled["after"].strip("_")))
        if is_low and high > low:
            raise InputError(
                f"{self._where}: {name} is named as active low, but it resets the design while it "
                f"is high. If that is a slip, mend it. If it is meant, say so: give {name} as the "
                f"{argument('reset')}"
            )
        return Reset(name, int(high > low) if high != low else int(not is_low))

    def _senders(
        self, likely: list[Pad], clock: str | None, hertz: Fraction, reset: Reset | None
    ) -> list[Pad]:
        watched = self.outputs(likely=False)[:_MOST_OUTPUT_BITS]
        lines: dict[Pad, Waveform] = {}
        shaped: list[Pad] = []
        for run in self._runs(watched, clock, hertz, reset):
            for pad, line in zip(watched, run, strict=True):
                shape = shape_of(line)
                if pad not in lines or (pad not in shaped and shape):
                    lines[pad] = line
                if shape and (shape.could_be_pixels or (pad in likely and shape.has_whole_pixels)):
                    shaped.append(pad)
            if shaped:
                break
        return self._by_shape_and_name(likely, shaped, lines)

    def _by_shape_and_name(
        self, likely: list[Pad], shaped: list[Pad], lines: dict[Pad, Waveform]
    ) -> list[Pad]:
        """Picks the outputs that send pixels, and those named like them, which may be broken."""
        shaped = [pad for pad in shaped if pad in likely] or shaped
        found = [
            pad
            for pad in lines
            if pad in shaped
            or (hint(pad[0]) is Hint.THESE_LEDS and self._literal(pad) > 1)
            or any(self._is_like(pad, other, lines[pad]) for other in shaped)
        ]
        pins = [pad for pad in likely if hint(self.name_of(pad)) is Hint.A_PIN]
        if not found and len(pins) == 1:
            return pins
        if not found:
            names = ", ".join(dict.fromkeys(name for name, _ in likely or lines))
            raise NotSeenError(
                f"{self._where}: no output was seen to send pixels. Name the LED pin with "
                f"{argument('leds')}; it may be one of {names}"
            )
        self._only(list(dict.fromkeys(name for name, _ in found)), "LED pin", "leds")
        return found

    def _is_like(self, pad: Pad, good: Pad, line: Waveform) -> bool:
        """Tells whether `pad` is a lane beside a `good` one, by its name or its activity."""
        if pad[0] != good[0]:
            return are_siblings(pad[0], good[0])
        is_named = hint(self.name_of(pad)) >= Hint.A_PIN
        return self._literal(pad) > 1 and (is_named or shape_of(line) is not None)

    def _only(self, names: Sequence[str], role: str, option: str) -> str:
        if len(names) > 1:
            raise InputError(
                f"{self._where}: the {role} could be {' or '.join(names)}. Name it with "
                f"{argument(option)}"
            )
        return names[0]

    def _one_bit_inputs(self) -> list[str]:
        ports = self._ports.items()
        return [
            name for name, port in ports if port.direction == "input" and len(port.indices) == 1
        ]

    def outputs(self, *, likely: bool) -> list[Pad]:
        """Returns the output bits. The `likely` ones are not named for something else."""
        pads = [
            (name, place)
            for name, port in self._ports.items()
            if port.direction != "input"
            for place in range(len(port.indices))
        ]
        # With no UART in sight, `tx` is just what a transmitter calls its line.
        named = [pad for pad in pads if hint(pad[0]) is not Hint.SOMETHING_ELSE]
        named = named or [pad for pad in pads if re.match(r"(o_)?tx($|_o)", _words(pad[0]))]
        return named if likely and named else pads

    def _literal(self, pad: Pad) -> Literal:
        return self._aig.nets[self._circuit.output(pad)]

    def _register_clocks(self, variables: Sequence[int]) -> list[Literal]:
        registers = self._aig.registers
        return [registers[variable].clock for variable in variables if variable in registers]

    def _inputs_in(self, literals: Sequence[Literal], *, through_clocks: bool = False) -> list[str]:
        aig = self._aig

        def sources(variable: int) -> Sequence[Literal]:
            gates = self._register_clocks([variable]) if through_clocks else []
            return gates or aig.combinational_fanins(variable)

        cone = set(aig.fanin_cone(literals, sources))
        return [name for name in self._one_bit_inputs() if self._literal((name, 0)) >> 1 in cone]

    def _cleared_by(self, name: str) -> list[int]:
        """Counts the registers that an input forces to one value, at each of its two levels."""
        aig, variable = self._aig, self._literal((name, 0)) >> 1
        random, always = np.random.default_rng(0), 2**256 - 1
        counts = [0, 0]
        for register in list(aig.registers.values())[:300]:
            following = aig.mux(register.arst, register.arst_value, register.next)
            if variable in (leaves := aig.support(following)):
                noise = {leaf: int.from_bytes(random.bytes(32)) for leaf in leaves}
                for level in (0, 1):
                    values = aig.evaluate(following, noise | {variable: always * level}, always)
                    counts[level] += values in (0, always)
        return counts

    def _runs(
        self, pads: Sequence[Pad], clock: str | None, hertz: Fraction, reset: Reset | None
    ) -> Iterator[list[Waveform]]:
        """Yields what the outputs do under low, high and random inputs, and in a long wait."""
        oscillators = {clock: Oscillator(clock, hertz)} if clock else {}
        circuit = Circuit(copy.deepcopy(self._logic), oscillators, self._family)
        gates = GateLevel(circuit, {})
        aig, rates = gates.aig, gates.rates
        main = max(rates, key=rates.__getitem__, default=aig.new_variable() >> 1)
        rates.setdefault(main, hertz)
        outputs = [aig.nets[circuit.output(pad)] for pad in pads]
        machine = Machine(aig, rates, 2 * main, outputs)

        def variables(nets: Sequence[Bit]) -> list[int]:
            found = (aig.nets[net] >> 1 for net in nets)
            return [
                n for n in found if n in machine and n not in rates and not aig.sequential_fanins(n)
            ]

        names = [name for name, port in self._ports.items() if port.direction == "input"]
        resets = variables(circuit.logic.ports[reset.port]) if reset else []
        inputs = variables([net for name in names for net in circuit.logic.ports[name]])
        inputs = [variable for variable in inputs if variable not in resets][:4096]
        locks = [variable for variable in gates.locks if variable in machine]

        def play(steps: Levels, hold: int) -> list[Waveform]:
            """Resets the module, and holds each row of `steps` for that many cycles."""
            machine.restart()
            active = reset.active if reset else 0
            start = np.zeros((POWER_ON_CYCLES, len(inputs + resets + locks)), np.uint8)
            start[:, len(inputs) :] = [active] * len(resets) + [1] * len(locks)
            machine.run(inputs + resets + locks, start)
            rest = np.array([1 - active] * len(resets), np.uint8)
            parts = []
            for step in steps:
                parts.append(machine.run(inputs + resets, np.append(step, rest)[None]))
                parts.append(machine.run([], np.zeros((hold - 1, 0), np.uint8)))
            return [
                Waveform(
                    "",
                    np.flatnonzero(np.diff(levels)) + 1,
                    tick=1 / rates[main],
                    end=len(levels),
                    initial=bool(levels[0]),
                )
                for levels in np.concatenate(parts).T
            ]

        glance = int(_GLANCE_SECONDS * rates[main]) + 2
        low = np.zeros((1, len(inputs)), np.uint8)
        yield play(low, glance)
        if inputs:
            yield play(low + 1, glance)
            noise = np.random.default_rng(0).integers(0, 2, (200, len(inputs)), np.uint8)
            yield play(noise, glance // 100 + 2)
        work = len(aig.cone_of_influence(outputs)) + 16 * len(pads)
        yield play(low, min(int(_LONGEST_SECONDS * rates[main]) + 2, _MOST_WORK // work))


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()
