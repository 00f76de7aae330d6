"""Finds a module's clock, its reset and its LED pins. Where there is a doubt, it asks."""

import copy
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ws2812.arguments import closest_name
from ws2812_sim import Waveform
from ws2812_sim.engines.machine import Levels, Machine
from ws2812_sim.finding.names import Hint, are_siblings, hint
from ws2812_sim.finding.shape import shape_of
from ws2812_sim.netlists.circuit import Circuit, Pad, modelled
from ws2812_sim.netlists.clocks import Clocks
from ws2812_sim.netlists.gates import Literal
from ws2812_sim.netlists.logic import Bit
from ws2812_sim.netlists.oscillator import Oscillator

from ..families import Family
from .parser import MODULE, Parsed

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


@dataclass(frozen=True)
class Reset:
    port: str
    active: int


class Ports:
    """`where` is the module's file and line, for errors."""

    def __init__(self, parsed: Parsed, family: Family, where: str) -> None:
        self._ports, self._family, self._where = parsed.ports, family, where
        read = f"read_rtlil own.il; rename {MODULE} top"
        self._logic = modelled({"own.il": parsed.rtlil}, read, family, gates=True)[1]
        self._circuit = Circuit(copy.deepcopy(self._logic), {}, family)
        self._gates = Clocks(self._circuit, {}).gates

    def named(self, typed: str, *directions: str) -> str:
        fit = [name for name, port in self._ports.items() if port.direction in directions]
        try:
            return typed if typed in fit else closest_name(typed, fit, directions[0])
        except ValueError as error:
            raise ValueError(f"{self._where}: {error}") from None

    def name_of(self, pad: Pad) -> str:
        indices = self._ports[pad[0]].indices
        return f"{pad[0]}[{indices[pad[1]]}]" if len(indices) > 1 else pad[0]

    def pads_named(self, typed: str) -> list[Pad]:
        """An output, or one bit of one."""
        name, _, index = typed.removesuffix("]").partition("[")
        name = self.named(name, "output", "inout")
        pads = [(name, place) for place in range(len(self._ports[name].indices))]
        if index and not (pads := [pad for pad in pads if self.name_of(pad) == f"{name}[{index}]"]):
            raise ValueError(f"{self._where}: {name} has no bit {index}")
        return pads

    def on_pads(self) -> list[str]:
        """The ports that can have no buffer of ours: they have a cell's pad, or can be released."""
        return [
            name
            for name, port in self._ports.items()
            if port.direction == "inout"
            or port.has_pad_cell
            or not self._circuit.outside.keys().isdisjoint(self._logic.ports[name])
        ]

    def clock(self, leds: Sequence[Pad]) -> str | None:
        """None, if the module has an oscillator of its own. `leds` are the pins, if known."""
        references = [
            name
            for cell in filter(self._family.makes_clocks, self._logic.cells)
            for port in ("PACKAGEPIN", "REFERENCECLK", "CLKI", "CLKIN")
            for name in self._one_bit_inputs()
            if cell.inputs.get(port) == self._logic.ports[name]
        ]
        outputs = [self._literal(pad) for pad in leds or self._outputs(likely=True)]
        gates = self._gates
        nearest = self._register_clocks(gates.behind(outputs, gates.operands))
        # A divided clock comes from registers that have a clock of their own.
        found = self._inputs_in(nearest, through_clocks=True) or list(dict.fromkeys(references))
        if not found and self._circuit.oscillators:
            return None
        found = found or self._inputs_in(self._register_clocks(list(gates.registers)))
        found = [name for name in found if re.search("(?i)clk|clock", name)] or found
        if not found:
            raise ValueError(
                f"{self._where}: the module has no clock, since no input clocks a register"
            )
        return self._only(found, "clock", "clock_port")

    def reset(self, clock: str | None) -> Reset | None:
        inputs = [name for name in self._one_bit_inputs() if name != clock]
        clears = [register.clear for register in self._gates.registers.values()]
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
            raise ValueError(
                f"{self._where}: {name} is named as active low, but it resets the design while it "
                f"is high. If that is a slip, mend it. If it is meant, say so: give {name} as the "
                f"`reset`"
            )
        return Reset(name, int(high > low) if high != low else int(not is_low))

    def leds(
        self, given: Sequence[Pad], clock: str | None, hertz: Fraction, reset: Reset | None
    ) -> list[Pad]:
        """The LED pins: those that are `given`, or the only likely one, or those that send."""
        likely = list(dict.fromkeys(given or self._outputs(likely=True)))
        if given or len(likely) == 1:
            return likely
        watched = self._outputs(likely=False)[:_MOST_OUTPUT_BITS]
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
        """A broken pin has no shape, so one that is named like a good one counts too."""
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
            raise ValueError(
                f"{self._where}: no output was seen to send pixels. Name the LED pin with `leds`; "
                f"it may be one of {names}"
            )
        self._only(list(dict.fromkeys(name for name, _ in found)), "LED pin", "leds")
        return found

    def _is_like(self, pad: Pad, good: Pad, line: Waveform) -> bool:
        """A bus with a plain name may carry anything, but a bit that is as busy is another lane."""
        if pad[0] != good[0]:
            return are_siblings(pad[0], good[0])
        is_named = hint(self.name_of(pad)) >= Hint.A_PIN
        return self._literal(pad) > 1 and (is_named or shape_of(line) is not None)

    def _only(self, names: Sequence[str], role: str, option: str) -> str:
        if len(names) > 1:
            raise ValueError(
                f"{self._where}: the {role} could be {' or '.join(names)}. Name it with `{option}`"
            )
        return names[0]

    def _one_bit_inputs(self) -> list[str]:
        ports = self._ports.items()
        return [
            name for name, port in ports if port.direction == "input" and len(port.indices) == 1
        ]

    def _outputs(self, *, likely: bool) -> list[Pad]:
        """The `likely` ones have no name that stands for something else."""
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
        return self._gates.nets[self._circuit.output(pad)]

    def _register_clocks(self, variables: Sequence[int]) -> list[Literal]:
        registers = self._gates.registers
        return [registers[variable].clock for variable in variables if variable in registers]

    def _inputs_in(self, literals: Sequence[Literal], *, through_clocks: bool = False) -> list[str]:
        gates = self._gates

        def sources(variable: int) -> Sequence[Literal]:
            clocks = self._register_clocks([variable]) if through_clocks else []
            return clocks or gates.operands(variable)

        cone = set(gates.behind(literals, sources))
        return [name for name in self._one_bit_inputs() if self._literal((name, 0)) >> 1 in cone]

    def _cleared_by(self, name: str) -> list[int]:
        """For each of its levels, how many registers it then forces to one value."""
        gates, variable = self._gates, self._literal((name, 0)) >> 1
        random, always = np.random.default_rng(0), 2**256 - 1
        counts = [0, 0]
        for register in list(gates.registers.values())[:300]:
            following = gates.choose(register.clear, register.cleared, register.next)
            if variable in (leaves := gates.leaves(following)):
                noise = {leaf: int.from_bytes(random.bytes(32)) for leaf in leaves}
                for level in (0, 1):
                    values = gates.evaluate(following, noise | {variable: always * level}, always)
                    counts[level] += values in (0, always)
        return counts

    def _runs(
        self, pads: Sequence[Pad], clock: str | None, hertz: Fraction, reset: Reset | None
    ) -> Iterator[list[Waveform]]:
        """What the outputs do while the inputs are low, high or random. Then a longer wait."""
        oscillators = {clock: Oscillator(clock, hertz)} if clock else {}
        circuit = Circuit(copy.deepcopy(self._logic), oscillators, self._family)
        clocks = Clocks(circuit, {})
        gates, rates = clocks.gates, clocks.rates
        main = max(rates, key=rates.__getitem__, default=gates.new() >> 1)
        rates.setdefault(main, hertz)
        outputs = [gates.nets[circuit.output(pad)] for pad in pads]
        machine = Machine(gates, rates, 2 * main, outputs)

        def variables(nets: Sequence[Bit]) -> list[int]:
            found = (gates.nets[net] >> 1 for net in nets)
            return [n for n in found if n in machine and n not in rates and not gates.causes(n)]

        names = [name for name, port in self._ports.items() if port.direction == "input"]
        resets = variables(circuit.logic.ports[reset.port]) if reset else []
        inputs = variables([net for name in names for net in circuit.logic.ports[name]])
        inputs = [variable for variable in inputs if variable not in resets][:4096]
        locks = [variable for variable in clocks.locks if variable in machine]

        def play(steps: Levels, hold: int) -> list[Waveform]:
            """Each row of `steps` is held for that many cycles."""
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
        work = len(gates.behind(outputs, gates.causes)) + 16 * len(pads)
        yield play(low, min(int(_LONGEST_SECONDS * rates[main]) + 2, _MOST_WORK // work))


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()
