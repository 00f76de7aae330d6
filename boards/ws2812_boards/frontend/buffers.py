"""This connects each member of a design to a pin of the board, through an I/O buffer."""

import re
from collections.abc import Collection, Mapping
from functools import reduce
from typing import Any

from amaranth import Cat, Const, Instance, Module, Signal, Value
from amaranth.build import Attrs, Pins, Resource, ResourceError  # type: ignore[attr-defined]
from amaranth.lib import io

from ws2812.arguments import InputError, closest_name
from ws2812.units import plural
from ws2812_sim.circuits.circuit import Pad
from ws2812_sim.circuits.flatten import OPEN_INPUT
from ws2812_sim.netlist.inputs import Input

from ..catalogue.boards import Board
from ..catalogue.pins import Pin
from ..catalogue.resources import ResourceSignal, resource_signals
from ..families.family import Platform
from .constraints import Wiring
from .front_end import FrontEnd, indexed_names
from .top import port_input

# Left unwired, these must read as idle.
_PULLED_UP = ("rx", "cs_n")


class PinBuffers:
    """This makes `module`, which is the design with a buffer on each of its `pins`.

    `leds`, `inputs` and `outputs` have the members' pads, and `unconnected` names the inputs that
    have no pin. `requested` has the resources that have been taken from the `platform` so far.
    """

    def __init__(
        self,
        design: FrontEnd,
        board: Board,
        platform: Platform,
        requested: Collection[tuple[str, int]],
        wiring: Wiring,
    ) -> None:
        self.module = Module()
        self.module.submodules.design = design.elaboratable
        self.inputs: dict[str, Input] = {}
        self.outputs: dict[str, Pad] = {}
        #: The ports whose pull-up must go into the constraints, each with its resistor, if any.
        self.pulled_up: dict[str, str] = {}
        self._design, self._platform, self._wiring = design, platform, wiring
        self._lines, self._map = resource_signals(platform), board.pin_map
        self._family = board.family
        self._groups: dict[tuple[str, int], io.PortLike] = {}

        lanes = {f"dout{lane}": pin for lane, pin in enumerate(design.leds.values())}
        if clashes := sorted(lanes.keys() & {*design.inputs, *wiring.members}):
            raise InputError(
                f"on a board, {clashes[0]} is the name of an LED pin. Rename that member"
            )
        # Resources go first, since the pins that they take are not free for anything else.
        on_resources, on_pins = self._connect_resources()

        taken: dict[str, str] = {}
        for line in (line for line in self._lines.values() if line.resource in requested):
            taken |= dict.fromkeys(line.packages, line.name)
            for package in line.packages if line.direction == "i" else ():
                self._map.refuse_as_input(self._map.find(package), line.name)
        input_bits = _bits_of(design.inputs).keys()
        link = [name for name in design.link if name not in on_resources]
        pins = self._map.assign(
            len(lanes), wiring.lanes, link, on_pins, inputs=input_bits, requested=taken
        )
        values = _bits_of(design.inputs | design.outputs) | lanes
        pads = self._add_buffers(pins, values, input_bits, taken)
        self.pins, self.warnings = pins | on_resources, self._map.warnings(pins, input_bits)
        self.leds = [pads.pop(name) for name in lanes]
        self.outputs |= {name: pad for name, pad in pads.items() if name not in input_bits}
        self.unconnected = self._add_inputs(pads)

    def _connect_resources(self) -> tuple[dict[str, Pin], dict[str, str]]:
        """Connects each member that the wiring puts on a resource.

        Returns the pins of those members' bits, and the pin that was typed for each other bit.
        """
        design, wanted = self._design, self._wiring.members
        # An output may have pins for only some of its bits.
        single_bits = {
            name: bit for name, bit in _bits_of(design.outputs).items() if name in wanted
        }
        members: dict[str, Any] = single_bits | design.inputs | design.outputs
        on_resources, on_pins = dict[str, Pin](), dict[str, str]()
        for name, typed in {
            _member(name, members): typed for name, typed in wanted.items()
        }.items():
            if line := self._line(typed):
                on_resources |= self._connect(name, members[name], line, name in design.inputs)
            else:
                each = typed.split(",")
                _check_width(name, members[name], len(each), typed)
                on_pins |= zip(indexed_names(name, len(each)), each, strict=True)
        return on_resources, on_pins

    def _line(self, typed: str) -> ResourceSignal | None:
        """Returns the resource that `typed` names, unless it is a pin."""
        name = typed.strip().lower()
        known = {key.lower(): line for key, line in self._lines.items()}
        kinds = {line.resource[0].lower() for line in known.values()}
        if name not in known and name.partition(":")[0] in kinds:
            name = closest_name(name, known, "resource")
        return known.get(name)

    def _connect(
        self, name: str, signal: Signal, line: ResourceSignal, is_input: bool
    ) -> dict[str, Pin]:
        _check_width(name, signal, len(line.packages), line.name)
        if line.direction not in (("i", "io") if is_input else ("o", "oe", "io")):
            ways = ("an input", "an output")[:: 1 if is_input else -1]
            raise InputError(f"{name} is {ways[0]}, but {line.name} is {ways[1]}")
        if line.resource not in self._groups or not line.path:
            try:
                self._groups[line.resource] = self._platform.request(*line.resource, dir="-")
            except ResourceError as error:
                raise InputError(f"{name} cannot be on {line.name}: {error}") from None
        port = reduce(getattr, line.path, self._groups[line.resource])
        names, levels = indexed_names(name, len(signal)), line.input
        if name in self._design.resets and signal.init:
            port = ~port  # A button asserts a reset, whatever the polarity of either.
            levels = Input(levels.pads, levels.idle ^ 1, levels.invert ^ 1)
        if names[0] in self._design.unbuffered:
            for place, bit in enumerate(names):
                self._design.pads[self._design.unbuffered[bit]] = port.io[place]  # type: ignore[attr-defined]
            levels = Input(levels.pads, line.input.idle ^ line.input.invert)
        else:
            self._buffer(port, signal, is_input)
        if is_input:
            self.inputs[name] = levels
        else:
            self.outputs |= zip(names, line.input.pads, strict=True)
        return dict(zip(names, map(self._map.find, line.packages), strict=True))

    def _add_buffers(
        self,
        pins: Mapping[str, Pin],
        values: Mapping[str, Value],
        input_bits: Collection[str],
        requested: Mapping[str, str],
    ) -> dict[str, Pad]:
        pads, inputs = dict[str, Pad](), self._design.inputs
        taken = {*requested, *(pin.package for pin in pins.values())}
        held_low, pull_ups = self._map.held_low(taken), self._map.pulled_up(taken)
        values = {**values, **dict.fromkeys(held_low, Const(0)), **{n: Signal() for n in pull_ups}}
        for name, pin in {**pins, **held_low, **pull_ups}.items():
            is_input = name in input_bits or name in pull_ups
            idles_high = name in inputs and inputs[name].init != 0
            pulled_up = name in (*_PULLED_UP, *pull_ups) or idles_high
            # The name goes into a constraints file.
            resource = "ws2812_" + re.sub(r"\W", "_", name, flags=re.ASCII)
            number = sum(key[0] == resource for key in self._platform.resources)
            ends = Pins(
                pin.package,
                dir="io" if name in self._design.unbuffered else "i" if is_input else "o",
            )
            usual = self._family.pin_attributes(pulled_up=pulled_up)
            settings = {**usual, **self._wiring.attributes.get(name, {})}
            resistor = str(settings.pop("PULLUP_RESISTOR", ""))
            attributes = Attrs(**settings)
            self._platform.add_resources([Resource(resource, number, ends, attributes)])
            port = self._platform.request(resource, number, dir="-")
            pads[name] = f"{resource}_{number}__io", 0
            if name in self._design.unbuffered:
                self._design.pads[self._design.unbuffered[name]] = port.io  # type: ignore[attr-defined]
            else:
                self._buffer(port, values[name], is_input, name=resource)
            if settings.get("PULLUP") and (resistor or name in self._design.unbuffered):
                self.pulled_up[pads[name][0]] = resistor
        return {name: pads[name] for name in pins}

    def _buffer(self, port: io.PortLike, value: Value, is_input: bool, name: str = "") -> None:
        buffer = io.Buffer(io.Direction.Input if is_input else io.Direction.Output, port)
        if name.startswith(("ws2812_usb_", "ws2812_dout")):
            self.module.submodules[name.removeprefix("ws2812_")] = buffer
        else:
            self.module.submodules += buffer
        self.module.d.comb += value.eq(buffer.i) if is_input else buffer.o.eq(value)

    def _add_inputs(self, pads: Mapping[str, Pad]) -> list[str]:
        """Notes the pads of each input, and returns the names of the inputs that have no pin."""
        members, stay_open = self._design.inputs, not self._design.request.tie_inputs
        if stay_open:
            opened = self._design.open_pads()
            self.inputs = {name: opened[name] for name in opened if name in members} | self.inputs
        for name, signal in members.items():
            names, idle = indexed_names(name, len(signal)), signal.init % (1 << len(signal))
            if names[0] in pads:
                own = tuple(pads[bit] for bit in names)
                self.inputs[name] = Input(own, 1 if name in _PULLED_UP else idle)
        unconnected = [name for name in members if name not in self.inputs]
        for number, name in enumerate(unconnected if stay_open else ()):
            signal, port = members[name], f"open{number}"
            bits = [Signal() for _ in range(len(signal))]
            for place, bit in enumerate(bits):
                self.module.submodules += Instance(OPEN_INPUT, p_PORT=f"{port} {place}", o_O=bit)
            self.module.d.comb += signal.eq(Cat(*bits))
            self.inputs[name] = port_input(port, signal)
        return unconnected


def _bits_of(members: Mapping[str, Signal]) -> dict[str, Value]:
    return {
        bit: signal[place]
        for name, signal in members.items()
        for place, bit in enumerate(indexed_names(name, len(signal)))
    }


def _member(typed: str, members: Mapping[str, Signal]) -> str:
    if not members:
        raise InputError(f"the design has no member {typed}, nor any other besides its LED pins")
    return typed if typed in members else closest_name(typed, members, "member")


def _check_width(name: str, signal: Signal, pins: int, typed: str) -> None:
    if pins != len(signal):
        raise InputError(
            f"{name} has {plural(len(signal), 'bit')}, but {typed} is "
            f"{plural(pins, 'pin')}. List pins with commas, the lowest bit first"
        )
