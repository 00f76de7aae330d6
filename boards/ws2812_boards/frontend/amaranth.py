"""This is the front end for designs that are written in Amaranth."""

import inspect
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import cast

from amaranth import Elaboratable, Fragment, Signal
from amaranth.vendor import LatticeICE40Platform

from ws2812 import InputError, Player, Timing
from ws2812.arguments import argument, closest_name
from ws2812_sim.circuits.circuit import Pad
from ws2812_sim.circuits.gate_level import GateLevel
from ws2812_sim.circuits.members import led_members, members_of
from ws2812_sim.detect.names import Hint, find_led_outputs, hint
from ws2812_sim.engines.run import bit_names
from ws2812_sim.netlist.inputs import Input, reset_inputs
from ws2812_sim.netlist.leds import outputs_of_other_cores

from ..catalogue.boards import Board
from ..designs.first_light import Selftest, usual_pins
from ..designs.ready_made import Design, Maker
from ..families.family import Platform
from .front_end import MAX_LEDS, FrontEnd
from .request import Request

# A design that has all the members of one of these has a link.
_LINKS = (("rx", "tx"), ("rx",), ("sck", "copi", "cs_n"))


class AmaranthFrontEnd(FrontEnd):
    """This calls the user's class or function, and elaborates the component that it returns.

    A design on a board may have no member for its LEDs, and request them from the platform.
    """

    takes_timing = has_sync_reset = True

    def __init__(self, request: Request, timing: Timing, platform: Platform | None) -> None:
        super().__init__(request, timing, platform)
        self._design = design = _instantiate(cast(Maker, request.design), timing)
        self.elaboratable = fragment = _elaborated(design, platform)

        named = [name for name in request.leds if hasattr(design, name) or not platform]
        self._named_resources = [name for name in request.leds if name not in named]
        members = led_members(design, named) if named else {}
        if not request.leds:
            with suppress(InputError) if platform else nullcontext():
                members = led_members(design, ())
        self.leds = {
            lane: signal if len(signal) == 1 else signal[place]
            for name, signal in members.items()
            for place, lane in enumerate(bit_names(name, len(signal)))
        }
        if members and not self.leds:
            raise InputError(f"a design has from 1 to {MAX_LEDS} LED pins, not 0")

        self.inputs, self.outputs = members_of(design, fragment, members.keys())
        self.link = next((names for names in _LINKS if all(hasattr(design, n) for n in names)), ())
        for name in self.link:  # These need not be in its signature.
            (self.outputs if name == "tx" else self.inputs).setdefault(name, getattr(design, name))
        if (address := getattr(design, "flash_address", None)) is not None:
            self.flash = address, bytes(cast(Player, design).flash_contents)

    def find_resets(self, gates: GateLevel, inputs: Mapping[str, Input]) -> dict[str, Input]:
        if (reset := self.request.reset) is None:
            return {name: inputs[name] for name in reset_inputs(gates, inputs)}
        if not (typed := reset.removeprefix("!")):
            return {}
        if not inputs:
            raise InputError(f"{typed} cannot be the reset: the design has no input on a pin")
        name = typed if typed in inputs else closest_name(typed, inputs, "input")
        if len(inputs[name].pads) > 1:
            raise InputError(f"{name} has several bits, so it is no reset")
        return {name: replace(inputs[name], idle=int(typed != reset))}

    def assumptions(self, requested_leds: Collection[str]) -> list[str]:
        return [f"The design's {name} is an LED pin." for name in requested_leds]

    def port_assumptions(self, inputs: Iterable[str], other_pads: Iterable[str]) -> list[str]:
        names = ", ".join(dict.fromkeys(name.partition("[")[0] for name in inputs))
        sentences = [
            f"The only inputs are: {names or 'none'}. Any other signal that nothing drives, or "
            f"part of one, keeps its initial value."
        ]
        if others := [*self.outputs, *other_pads]:
            sentences.append(f"No LEDs are on any other output: {', '.join(others)}.")
        return sentences

    def core_outputs(self) -> Mapping[str, Signal]:
        return self.outputs

    def default_pins(
        self, board: Board, lanes: Sequence[str], given: Mapping[str, str]
    ) -> tuple[Mapping[str, str], list[str]]:
        if isinstance(self._design, Selftest):
            return usual_pins(board, lanes, given)
        return given, []

    def requested_leds(self, gates: GateLevel, pads: Mapping[str, Pad]) -> dict[str, Pad]:
        if self.leds and not self._named_resources:
            return {}
        if not pads:
            led_members(self._design, self._named_resources)  # This says which outputs it has.
        names = find_led_outputs(
            list(pads),
            self._named_resources,
            lambda: outputs_of_other_cores(gates, [], pads),
            lambda: [name for name in pads if hint(name.partition(":")[0]) is Hint.THESE_LEDS],
        )
        return {name: pads[name] for name in names}


def _instantiate(make: Maker, timing: Timing) -> Design:
    """Calls `make`. A top level may take no `Timing`, and ask its platform for the clock."""
    if not callable(make):
        raise InputError(f"a design is a class or a function that takes a Timing, not {make!r:.60}")
    name, signature = getattr(make, "__name__", "the design"), inspect.signature(make)
    arguments = [timing] if signature.parameters else []
    if isinstance(make, type) and make.__init__ is object.__init__:  # type: ignore[misc]
        arguments = []
    try:
        signature.bind(*arguments)
    except TypeError as error:
        raise InputError(f"{name} must take a Timing as its one argument: {error}") from None
    design = make(*arguments)
    if not isinstance(design, Elaboratable):
        raise InputError(f"{name} must return a component, not {type(design).__name__}")
    return design


def _elaborated(design: Design, platform: Platform | None) -> Fragment:
    try:
        return Fragment.get(design, platform)
    except AttributeError as error:
        wants_a_platform = error.obj is None and hasattr(LatticeICE40Platform, error.name or "")
        if wants_a_platform and platform is None:
            raise InputError(
                f"the design uses platform.{error.name}, so it needs a {argument('board')}"
            ) from None
        raise
