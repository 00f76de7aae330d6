"""What a netlist says of each LED pin, and the verdict on what the pin does."""

import ast
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import ws2812.marks as marks
from ws2812 import Chip, chips

from .. import Report, Waveform, check
from ..checking.checker import may_go_unnamed
from ..checking.switching import judged_by_frames
from .circuit import Circuit, Pad
from .clocks import Clock, Clocks
from .gates import Gates, Literal
from .logic import Bit, Logic
from .oscillator import UnknownClockError
from .resets import domain_resets


@dataclass(frozen=True)
class Led:
    """An `inverted` pin idles high. Where it has no `clock`, `obstacle` says why.

    Its `name` is `dout`, or `dout0`, `dout1`, ..., and `signal` is the same with the design's own
    name for the pins. `counts` are the cycle counts of the core whose pulses it has, if any.
    """

    name: str
    signal: str
    pad: Pad
    order: str
    inverted: bool
    clock: Clock | None
    obstacle: str = ""
    counts: dict[str, int] | None = None
    #: Otherwise `order` is only that of the chip.
    has_own_order: bool = False
    #: Whether one of our cores is somewhere behind it.
    has_a_core: bool = False
    #: The chips that it switches between, each with its colour order.
    presets: tuple[Chip, ...] = ()
    #: The clock that its `counts` were solved for, and the counts of each of its core's presets.
    solved_for: Fraction | None = None
    preset_counts: tuple[tuple[Chip, dict[str, int]], ...] = ()
    #: The names of the `underrun` signals of the cores behind it.
    underruns: tuple[str, ...] = ()
    #: False for a test signal of ours, which is not meant for LEDs.
    has_pixels: bool = True

    @property
    def preset_names(self) -> list[str]:
        return [f"{chip.name}:{chip.order}" for chip in self.presets]

    def judged(self, line: Waveform, chip: Chip | None) -> Report:
        """The pin as the LEDs get it: at the clock's rate, or where in its tolerance it fails.

        With no `chip`, it is judged against the one that fits best. With presets, each frame must
        fit one of those, whatever the `chip`.
        """
        upright = line.inverted() if self.inverted else line
        if self.presets:
            report = judged_by_frames(upright, self.presets, self._in_all_tolerance)
        elif chip is None:
            report = self._best_fit(upright)
        else:
            report = self._in_all_tolerance(upright, chip, self.order)
        report.clock = self.clock.hertz if self.clock else None
        return report

    def against(self, chip: Chip) -> "Led":
        """With the windows of `chip` in the place of each preset's."""
        presets = dict.fromkeys(replace(chip, order=preset.order) for preset in self.presets)
        return replace(self, presets=tuple(presets))

    def _in_all_tolerance(self, line: Waveform, chip: Chip, order: str | None = None) -> Report:
        tolerance = self.clock.tolerance if self.clock else 0
        reports = [
            check(replace(line, tick=line.tick / (1 + error)), chip, order=order or chip.order)
            for error in dict.fromkeys([0, -tolerance, tolerance])
        ]
        return max(reports, key=lambda one: (not one.is_in_tolerance, not one.passed))

    def for_chip(self, chip: Chip) -> "Led":
        """As it is read when the chip has been picked for it."""
        return self if self.has_own_order else replace(self, order="GRBW"[: len(chip.order)])

    def _best_fit(self, line: Waveform) -> Report:
        """Of the chips that fit at the clock's rate, the first that fits all its tolerance."""
        best = check(line, order=self.order if self.has_own_order else None)
        if not best.is_in_tolerance:
            return best
        report = self._in_all_tolerance(line, best.chip, best.order)
        if report.is_in_tolerance:
            return best
        others = (
            self._in_all_tolerance(line, chip, self.for_chip(chip).order)
            for chip in chips.FULL_SPEED
        )
        return next((one for one in others if one.is_in_tolerance and may_go_unnamed(one)), report)


@dataclass(frozen=True)
class Declared:
    """What the user has said of the pins. If they are `inverted`, all of them idle high."""

    names: Sequence[str]
    signals: Sequence[str]
    pads: Sequence[Pad]
    orders: Sequence[str] | None
    inverted: bool
    presets: tuple[Chip, ...]


def marked(logic: Logic, kind: str) -> Iterator[tuple[list[Bit], Any]]:
    """Each signal that has this mark, once, and the mark's facts."""
    wires = (wire for wire in logic.wires.values() if kind in wire.attributes)
    for bits, text in {tuple(wire.bits): wire.attributes[kind] for wire in wires}.items():
        yield list(bits), ast.literal_eval(text)


def stray_pins(
    circuit: Circuit, clocks: Clocks, leds: Sequence[Pad], others: Mapping[str, Pad]
) -> list[str]:
    """Those of `others` that carry the line of a core which no LED pin has behind it."""
    gates = clocks.gates

    def behind(bits: Sequence[Bit]) -> set[int]:
        return set(gates.behind([gates.nets[b] for b in bits if b in gates.nets], gates.causes))

    lines = (bit for bits, _ in marked(circuit.logic, marks.CORE) for bit in bits)
    unjudged = {gates.nets[bit] >> 1 for bit in lines if bit in gates.nets}
    unjudged -= behind([circuit.output(pad) for pad in leds])
    present = {name: pad for name, pad in others.items() if pad[0] in circuit.logic.ports}
    return [name for name, pad in present.items() if unjudged & behind([circuit.output(pad)])]


def find_leds(
    circuit: Circuit, clocks: Clocks, declared: Declared, chip: Chip, usual: Clock
) -> Iterator[Led]:
    """A pin with no register behind it is given the `usual` clock."""
    gates = clocks.gates

    def by_variable(kind: str) -> dict[int, Any]:
        return {
            gates.nets[bit] >> 1: facts[place] if kind == marks.ORDERS else facts
            for bits, facts in marked(circuit.logic, kind)
            for place, bit in enumerate(bits)
            if bit in gates.nets
        }

    cores, orders = by_variable(marks.CORE), by_variable(marks.ORDERS)
    presets, sources = by_variable(marks.PRESETS), by_variable(marks.PIN) | cores
    underruns = {
        gates.nets.get(wire.bits[0], 0) >> 1: name
        for name, wire in circuit.logic.wires.items()
        if marks.UNDERRUN in wire.attributes
    }
    resets = set(gates.leaves(*domain_resets(circuit.logic, gates)))
    for lane, pad in enumerate(declared.pads):
        pin = gates.nets[circuit.output(pad)]
        cone = gates.behind([pin], gates.causes)
        _refuse_missing_modules(circuit, gates, cone)
        nearest = next((n for n in cone if n in cores), 0)
        core = cores.get(nearest, {})
        has_white = core.get("width") == 4 * chip.channel_bits and "W" not in chip.order
        order = orders.get(nearest, "GRBW" if has_white else chip.order)
        source: dict[str, Any] = next((sources[n] for n in cone if n in sources), {})
        # A pin that idles high by mistake must fail, so it takes both the word and the level.
        inverted = declared.inverted or bool(source.get("invert") and gates.at_power_on(pin))
        order = declared.orders[lane] if declared.orders else order
        led = Led(declared.names[lane], declared.signals[lane], pad, order, inverted, None)
        led = replace(led, has_own_order=bool(declared.orders) or nearest in orders)
        choices = declared.presets or marks.marked_chips(presets.get(nearest, ()))
        if declared.orders:
            choices = tuple(replace(one, order=order) for one in choices)
        led = replace(
            led,
            has_a_core=bool(core),
            presets=choices,
            underruns=tuple(underruns[n] for n in cone if n in underruns),
            has_pixels=source.get("has_pixels", True),
        )
        if core and _has_the_pulses_of(nearest, pin, gates, resets):
            led = replace(
                led,
                counts=core["counts"],
                solved_for=Fraction(core["clock"]),
                preset_counts=marks.marked_counts(presets.get(nearest, ())),
            )
        try:
            clock = clocks.of_pin(pin)
            yield replace(led, clock=usual if clock is None else clocks.traced(clock))
        except UnknownClockError as error:
            yield replace(led, obstacle=str(error))


def _refuse_missing_modules(circuit: Circuit, gates: Gates, cone: Sequence[int]) -> None:
    for net, module in circuit.missing.items():
        if gates.nets.get(net, 0) >> 1 in cone:
            raise ValueError(
                f"the LED pins depend on the module {module}, which nothing defines. Give its "
                f"Verilog with `sources`"
            )


def _has_the_pulses_of(core: int, pin: Literal, gates: Gates, resets: set[int]) -> bool:
    """Only if the core runs in every cycle, and nothing but plain registers follows it."""
    if core not in gates.registers or core in gates.leaves(gates.registers[core].next):
        return False
    stage, passed = pin, set[int]()
    while len(leaves := set(gates.leaves(stage)) - resets - passed) == 1:
        [leaf] = leaves
        register = gates.registers.get(leaf)
        if leaf == core or register is None or register.clock != gates.registers[core].clock:
            return leaf == core
        if leaf in gates.leaves(register.next):
            return False
        stage = register.next
        passed.add(leaf)
    return False
