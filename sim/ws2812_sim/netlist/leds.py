"""This finds what a netlist says of each LED pin, and judges what such a pin does."""

import ast
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from ws2812 import Chip, InputError, attributes, chips
from ws2812.arguments import argument

from .. import Report, Waveform, check
from ..checking.checker import judged_by_frames, may_go_unnamed
from ..circuits.aig import Aig, Literal
from ..circuits.circuit import Circuit, Pad
from ..circuits.gate_level import Clock, GateLevel
from ..circuits.library import UnknownClockError
from ..circuits.logic import Bit, Logic
from .inputs import domain_resets


@dataclass(frozen=True)
class LedPin:
    """This is an LED pin of a netlist.

    If it is `inverted`, it idles high. If its `clock` is not known, `obstacle` says why.

    Its `name` is `dout`, or `dout0`, `dout1`, ..., and `signal` is the same with the design's own
    name for the pins. `counts` are the cycle counts of the core whose pulses it has, if any.
    """

    name: str
    signal: str
    pad: Pad
    order: str
    inverted: bool
    clock: Clock | None = None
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
        """Checks the line as the LEDs get it, and at both ends of its clock's tolerance.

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

    def against(self, chip: Chip) -> "LedPin":
        """Returns this pin as it is judged by `chip`, which must be able to take its pixels."""
        if not self.presets:
            is_known = self.has_own_order or self.has_a_core
            return replace(self, order=chip.order_for(self.order if is_known else None))
        presets = dict.fromkeys(replace(chip, order=preset.order) for preset in self.presets)
        return replace(self, presets=tuple(presets))

    def _in_all_tolerance(self, line: Waveform, chip: Chip, order: str | None = None) -> Report:
        tolerance = self.clock.tolerance if self.clock else 0
        reports = [
            check(replace(line, tick=line.tick / (1 + error)), chip, order=order or chip.order)
            for error in dict.fromkeys([0, -tolerance, tolerance])
        ]
        return max(reports, key=lambda one: (not one.is_in_tolerance, not one.passed))

    def for_chip(self, chip: Chip) -> "LedPin":
        """Returns this pin in the colour order that it is read in if `chip` is picked for it."""
        return self if self.has_own_order else replace(self, order="GRBW"[: len(chip.order)])

    def _best_fit(self, line: Waveform) -> Report:
        """Reports on the first chip that fits the line throughout its clock's tolerance."""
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


def marked(logic: Logic, kind: str) -> Iterator[tuple[list[Bit], Any]]:
    """Yields the bits of each signal that has this attribute, once, and the attribute's value."""
    wires = (wire for wire in logic.wires.values() if kind in wire.attributes)
    for bits, text in {tuple(wire.bits): wire.attributes[kind] for wire in wires}.items():
        yield list(bits), ast.literal_eval(text)


def outputs_of_other_cores(
    gates: GateLevel, leds: Sequence[Pad], others: Mapping[str, Pad]
) -> list[str]:
    """Returns those of the `others` that follow a core of ours which drives none of the `leds`."""
    logic, nets = gates.circuit.logic, gates.aig.nets
    lines = (bit for bits, _ in marked(logic, attributes.CORE) for bit in bits)
    cores = {nets[bit] >> 1 for bit in lines if bit in nets}.difference(gates.cone_of(*leds))
    present = {name: pad for name, pad in others.items() if pad[0] in logic.ports}
    return [name for name, pad in present.items() if not cores.isdisjoint(gates.cone_of(pad))]


def traced_leds(
    gates: GateLevel, leds: Sequence[LedPin], chip: Chip, usual: Clock
) -> Iterator[LedPin]:
    """Completes each of `leds` with its clock, and with the attributes of the core that drives it.

    An order or presets that a pin already has are the user's, and win over the core's. A pin
    that no register drives is given the `usual` clock.
    """
    circuit, aig = gates.circuit, gates.aig

    def by_variable(kind: str) -> dict[int, Any]:
        return {
            aig.nets[bit] >> 1: facts[place] if kind == attributes.ORDERS else facts
            for bits, facts in marked(circuit.logic, kind)
            for place, bit in enumerate(bits)
            if bit in aig.nets
        }

    cores, orders = by_variable(attributes.CORE), by_variable(attributes.ORDERS)
    presets, drivers = by_variable(attributes.PRESETS), by_variable(attributes.PIN) | cores
    underruns = {
        aig.nets.get(wire.bits[0], 0) >> 1: name
        for name, wire in circuit.logic.wires.items()
        if attributes.UNDERRUN in wire.attributes
    }
    resets = set(aig.support(*domain_resets(circuit.logic, aig)))
    for given in leds:
        pin, cone = gates.literal_at(given.pad), gates.cone_of(given.pad)
        _refuse_missing_modules(circuit, aig, cone)
        nearest = next((n for n in cone if n in cores), 0)
        core = cores.get(nearest, {})
        driver: dict[str, Any] = next((drivers[n] for n in cone if n in drivers), {})
        has_white = core.get("width") == 4 * chip.channel_bits and "W" not in chip.order
        choices = given.presets or attributes.marked_chips(presets.get(nearest, ()))
        led = replace(
            given,
            order=given.order or orders.get(nearest, "GRBW" if has_white else chip.order),
            has_own_order=bool(given.order) or nearest in orders,
            # A pin that idles high by mistake must fail, so it takes both the word and the level.
            inverted=given.inverted or bool(driver.get("invert") and aig.at_power_on(pin)),
            has_a_core=bool(core),
            presets=tuple(replace(one, order=given.order or one.order) for one in choices),
            underruns=tuple(underruns[n] for n in cone if n in underruns),
            has_pixels=driver.get("has_pixels", True),
        )
        if core and _has_the_pulses_of(nearest, pin, aig, resets):
            led = replace(
                led,
                counts=core["counts"],
                solved_for=Fraction(core["clock"]),
                preset_counts=attributes.marked_counts(presets.get(nearest, ())),
            )
        try:
            clock = gates.clock_of(pin)
            yield replace(led, clock=usual if clock is None else gates.trace_clock(clock))
        except UnknownClockError as error:
            yield replace(led, obstacle=str(error))


def _refuse_missing_modules(circuit: Circuit, aig: Aig, cone: Sequence[int]) -> None:
    for net, module in circuit.missing.items():
        if aig.nets.get(net, 0) >> 1 in cone:
            raise InputError(
                f"the LED pins depend on the module {module}, which nothing defines. Give its "
                f"Verilog with {argument('sources')}"
            )


def _has_the_pulses_of(core: int, pin: Literal, aig: Aig, resets: set[int]) -> bool:
    """Tells whether the core always runs, and reaches the pin through plain registers only."""
    if core not in aig.registers or core in aig.support(aig.registers[core].next):
        return False
    stage, passed = pin, set[int]()
    while len(leaves := set(aig.support(stage)) - resets - passed) == 1:
        [leaf] = leaves
        register = aig.registers.get(leaf)
        if leaf == core or register is None or register.clock != aig.registers[core].clock:
            return leaf == core
        if leaf in aig.support(register.next):
            return False
        stage = register.next
        passed.add(leaf)
    return False
