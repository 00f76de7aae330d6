"""Ties a design's members to a board's pins."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from amaranth import Cat, Const, Fragment, Instance, IOPort, Module, Signal, Value
from amaranth.build import Attrs, Pins, Resource, ResourceError  # type: ignore[attr-defined]
from amaranth.lib import io

from ws2812.arguments import closest_name
from ws2812_sim.netlists.circuit import Pad
from ws2812_sim.netlists.flatten import OPEN_INPUT
from ws2812_sim.netlists.inputs import Input

from ..designs.design import Described, Design, Members
from ..hardware.board import Board
from ..hardware.pins import Pin, PinMap
from .platform import Line, WatchedPlatform, lines_of

# Left unwired, these must read as idle.
_PULLED_UP = ("rx", "cs_n")


@dataclass(frozen=True)
class Wiring:
    """The pins that were asked for: of the lanes, and of other members by name.

    With `open_inputs`, members with no pin stay inputs. That netlist cannot be routed.
    A file of `constraints` gives the pins that these do not.
    `attributes` are for the pin of `dout0`, `dout1`, ..., or of a member's bit.
    """

    lanes: Sequence[str] = ()
    members: Mapping[str, str] = field(default_factory=dict)
    open_inputs: bool = False
    constraints: Path | None = None
    attributes: Mapping[str, Mapping[str, str | int]] = field(default_factory=dict)


class Top:
    """`module` is the design with a buffer on every pin.

    `pins`, `leds`, `inputs` and `outputs` say where things are. `loose` are the inputs with no pin.
    """

    def __init__(
        self,
        design: Design,
        fragment: Fragment | None,
        own: Members,
        board: Board,
        platform: WatchedPlatform,
        wiring: Wiring,
    ) -> None:
        self.module, self._platform = Module(), platform
        self.module.submodules.design = fragment or design
        self.inputs: dict[str, Input] = {}
        self.outputs: dict[str, Pad] = {}
        self._groups: dict[tuple[str, int], io.PortLike] = {}
        self._lines, self._map, self._family = lines_of(platform), PinMap(board), board.family
        self._wiring, self._described = wiring, design if isinstance(design, Described) else None
        self._bare = _bits_on_pads(design) if isinstance(design, Described) else {}
        #: The ports with no buffer that are to be pulled up.
        self.pulled_up: list[str] = []
        inputs, leds = own.inputs, list(own.leds.values())
        members: dict[str, Any] = inputs | own.outputs
        for name in {f"dout{lane}" for lane in range(len(leds))} & {*inputs, *wiring.members}:
            raise ValueError(f"on a board, {name} is the name of an LED pin. Rename that member")
        for name, signal in own.outputs.items():  # An output may have pins for some of its bits.
            bits = zip(_bit_names(name, len(signal)), signal, strict=True)
            members |= {bit: value for bit, value in bits if bit in wiring.members.keys() - members}
        wanted = {_member(name, members): typed for name, typed in wiring.members.items()}

        # Resources go first, since the pins that they take are not free for anything else.
        chosen, values, on_resources = dict[str, str](), dict[str, Value](), dict[str, Pin]()
        for name, typed in wanted.items():
            if line := self._line(typed):
                on_resources |= self._connect(name, members[name], line, name in inputs)
                continue
            each = typed.split(",")
            _check_width(name, members[name], len(each), typed)
            chosen |= zip(_bit_names(name, len(each)), each, strict=True)
        for name, signal in members.items():
            values |= zip(_bit_names(name, len(signal)), signal, strict=True)
        values |= {f"dout{lane}": pin for lane, pin in enumerate(leds)}

        reading = {bit for name in inputs for bit in _bit_names(name, len(inputs[name]))}
        link = [name for name in own.link if name not in on_resources]
        requested = {
            package: line.name
            for line in self._lines.values()
            for package in line.packages
            if line.resource in platform.requested
        }
        for line in self._lines.values():
            for package in line.packages:
                if line.direction == "i" and line.resource in platform.requested:
                    self._map.refuse_as_input(self._map.find(package), line.name)
        pins = self._map.assign(
            len(leds), wiring.lanes, link, chosen, inputs=reading, requested=requested
        )
        pads = self._add_buffers(pins, values, inputs, reading, requested)
        self.pins, self.warnings = pins | on_resources, self._map.warnings(pins, reading)
        self.leds = [pads.pop(f"dout{lane}") for lane in range(len(leds))]
        self.outputs |= {name: pad for name, pad in pads.items() if name not in reading}
        if self._described and wiring.open_inputs:
            opened = open_pads(self._described)
            self.inputs = {name: opened[name] for name in opened.keys() & inputs} | self.inputs
        self.loose = self._add_inputs(inputs, pads, wiring.open_inputs)

    def _line(self, typed: str) -> Line | None:
        """The resource that `typed` names, unless it is a pin."""
        name = typed.strip().lower()
        known = {key.lower(): line for key, line in self._lines.items()}
        kinds = {line.resource[0].lower() for line in known.values()}
        if name not in known and name.partition(":")[0] in kinds:
            name = closest_name(name, known, "resource")
        return known.get(name)

    def _connect(self, name: str, signal: Signal, line: Line, is_input: bool) -> dict[str, Pin]:
        _check_width(name, signal, len(line.packages), line.name)
        if line.direction not in (("i", "io") if is_input else ("o", "oe", "io")):
            ways = ("an input", "an output")[:: 1 if is_input else -1]
            raise ValueError(f"{name} is {ways[0]}, but {line.name} is {ways[1]}")
        if line.resource not in self._groups or not line.path:
            try:
                self._groups[line.resource] = self._platform.request(*line.resource, dir="-")
            except ResourceError as error:
                raise ValueError(f"{name} cannot be on {line.name}: {error}") from None
        port = reduce(getattr, line.path, self._groups[line.resource])
        names, levels = _bit_names(name, len(signal)), line.input
        if self._described and name in self._described.resets and signal.init:
            port = ~port  # A button asserts a reset, whatever the polarity of either.
            levels = Input(levels.pads, levels.rest ^ 1, levels.invert ^ 1)
        if self._described and names[0] in self._bare:
            for place, bit in enumerate(names):
                self._described.pads[self._bare[bit]] = port.io[place]  # type: ignore[attr-defined]
            levels = Input(levels.pads, line.input.rest ^ line.input.invert)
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
        inputs: Mapping[str, Signal],
        reading: set[str],
        requested: Mapping[str, str],
    ) -> dict[str, Pad]:
        pads: dict[str, Pad] = {}
        taken = {*requested, *(pin.package for pin in pins.values())}
        held_low, pull_ups = self._map.held_low(taken), self._map.pulled_up(taken)
        values = {**values, **dict.fromkeys(held_low, Const(0)), **{n: Signal() for n in pull_ups}}
        for name, pin in {**pins, **held_low, **pull_ups}.items():
            is_input = name in reading or name in pull_ups
            idles_high = name in inputs and inputs[name].init != 0
            pulled_up = name in (*_PULLED_UP, *pull_ups) or idles_high
            # The name goes into a constraints file.
            resource = "ws2812_" + re.sub(r"\W", "_", name, flags=re.ASCII)
            number = sum(key[0] == resource for key in self._platform.resources)
            ends = Pins(pin.package, dir="io" if name in self._bare else "i" if is_input else "o")
            usual = self._family.pin_attributes(pulled_up=pulled_up)
            attributes = Attrs(**{**usual, **self._wiring.attributes.get(name, {})})
            self._platform.add_resources([Resource(resource, number, ends, attributes)])
            port = self._platform.request(resource, number, dir="-")
            pads[name] = f"{resource}_{number}__io", 0
            if self._described and name in self._bare:
                self._described.pads[self._bare[name]] = port.io  # type: ignore[attr-defined]
                if attributes.get("PULLUP"):
                    self.pulled_up.append(pads[name][0])
            else:
                self._buffer(port, values[name], is_input, name=resource)
        return {name: pads[name] for name in pins}

    def _buffer(self, port: io.PortLike, value: Value, is_input: bool, name: str = "") -> None:
        buffer = io.Buffer(io.Direction.Input if is_input else io.Direction.Output, port)
        if name.startswith(("ws2812_usb_", "ws2812_dout")):
            self.module.submodules[name.removeprefix("ws2812_")] = buffer
        else:
            self.module.submodules += buffer
        self.module.d.comb += value.eq(buffer.i) if is_input else buffer.o.eq(value)

    def _add_inputs(
        self, members: Mapping[str, Signal], pads: Mapping[str, Pad], stay_open: bool
    ) -> list[str]:
        loose = []
        for name, signal in members.items():
            names, rest = _bit_names(name, len(signal)), signal.init % (1 << len(signal))
            if names[0] in pads:
                self.inputs[name] = Input(tuple(map(pads.__getitem__, names)), rest)
                if name in _PULLED_UP:
                    self.inputs[name] = replace(self.inputs[name], rest=1)
            elif name not in self.inputs:
                loose.append(name)
        for number, name in enumerate(loose if stay_open else ()):
            signal, port = members[name], f"open{number}"
            bits = [Signal() for _ in range(len(signal))]
            for place, bit in enumerate(bits):
                self.module.submodules += Instance(OPEN_INPUT, p_PORT=f"{port} {place}", o_O=bit)
            self.module.d.comb += signal.eq(Cat(*bits))
            self.inputs[name] = port_input(port, signal)
        return loose


def _bits_on_pads(design: Described) -> dict[str, Pad]:
    """By the names that they have among the pins."""
    bits = {f"dout{lane}": pad for lane, pad in enumerate(design.lanes)}
    for name, signal in (design.inputs | design.outputs).items():
        names = _bit_names(name, len(signal))
        bits |= {bit: (name, place) for place, bit in enumerate(names)}
    return {name: pad for name, pad in bits.items() if pad[0] in design.on_pads}


def open_pads(design: Described) -> dict[str, Input]:
    """Gives pads of its own to each port that needs them and has none yet.

    Each bit is a port, since Yosys takes the bits of one to go all the same way.
    """
    pads = {}
    for number, name in enumerate(design.both_ways):
        if (name, 0) not in design.pads:
            ports = [f"pad{number}_{place}" for place in range(len(design.indices[name]))]
            for place, port in enumerate(ports):
                # A platform writes a constraint for every port, though this one is never placed.
                nowhere = SimpleNamespace(name=port, attrs={})
                design.pads[name, place] = IOPort(1, name=port, metadata=(nowhere,))
            pads[name] = Input(tuple((port, 0) for port in ports))
    return pads


def port_input(port: str, signal: Signal) -> Input:
    return Input(tuple((port, n) for n in range(len(signal))), signal.init % (1 << len(signal)))


def _member(typed: str, members: Mapping[str, Signal]) -> str:
    if not members:
        raise ValueError(f"the design has no member {typed}, nor any other besides its LED pins")
    return typed if typed in members else closest_name(typed, members, "member")


def _bit_names(name: str, width: int) -> list[str]:
    return [name] if width == 1 else [f"{name}[{place}]" for place in range(width)]


def _check_width(name: str, signal: Signal, pins: int, typed: str) -> None:
    if pins != len(signal):
        raise ValueError(
            f"{name} has {len(signal)} bit{'' if len(signal) == 1 else 's'}, but {typed} is "
            f"{pins} pin{'' if pins == 1 else 's'}. List pins with commas, the lowest bit first"
        )
