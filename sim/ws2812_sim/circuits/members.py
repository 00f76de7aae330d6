"""This finds the inputs and outputs of an Amaranth design, wherever it keeps them.

An input that is missed here would become a constant.
"""

import gc
import re
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass
from types import SimpleNamespace
from typing import Any

from amaranth import Array, Elaboratable, Fragment, Signal, Value
from amaranth.hdl import ValueCastable
from amaranth.lib import wiring

from ws2812.arguments import closest_name

from ..detect.names import find_led_outputs
from .rtlil import reusable, to_rtlil

MemberPath = tuple[str | int, ...]
Signals = dict[str, Signal]


def led_members(design: object, named: Sequence[str]) -> dict[str, Value]:
    """Returns the members that are `named`, or else the one that must be the design's LED pins."""
    members = design.signature.members if hasattr(design, "signature") else {}
    outputs = [n for n in members if members[n].is_port and members[n].flow == wiring.Out]
    outputs = outputs or [n for n, value in vars(design).items() if isinstance(value, Signal)]
    outputs += [name for name in (*named, "dout") if name not in outputs and hasattr(design, name)]
    return {name: Value.cast(getattr(design, name)) for name in find_led_outputs(outputs, named)}


def input_member(design: object, typed: str) -> Signal:
    """Returns the member with a name such as `knob`, `i.valid` or `colours[0]`."""
    inputs, others = members_of(design, None, ())
    signals = inputs if hasattr(design, "signature") and typed not in others else inputs | others
    return signals[typed if typed in signals else closest_name(typed, signals, "input")]


def members_of(
    design: object, fragment: Fragment | None, leds: Collection[str]
) -> tuple[Signals, Signals]:
    """Returns a design's inputs, and its outputs besides the `leds`, each by name.

    Only the elaborated `fragment` shows which plain attributes are inputs, since nothing drives
    those.
    """
    signature: Any = getattr(design, "signature", None)
    inputs, outputs = Signals(), Signals()
    if has_signature := isinstance(signature, wiring.Signature):
        for path, member, value in signature.flatten(design):
            side = inputs if member.flow == wiring.In else outputs  # type: ignore[attr-defined]
            side.update(_signals(_values_in(Value.cast(value), path, {})))
    known = {id(signal) for signal in (*inputs.values(), *outputs.values())}

    seen: dict[int, object] = {}
    values = [one for name, part in _public(design) for one in _values_in(part, (name,), seen)]
    whole, operands = Signals(), Signals()
    for found, signals in ((whole, _signals(values)), (operands, _operands(values))):
        for name, signal in signals:
            if id(signal) not in known and name not in leds:
                known.add(id(signal))
                found[name] = signal
    attributes = whole | operands
    undriven = _undriven(fragment, attributes) if fragment and attributes else set()
    inputs |= {name: signal for name, signal in attributes.items() if name in undriven}
    if not has_signature:
        outputs |= {name: signal for name, signal in whole.items() if name not in undriven}
    return (
        {name: signal for name, signal in inputs.items() if name not in leds},
        {name: signal for name, signal in outputs.items() if name not in leds},
    )


def _public(design: object) -> Iterator[tuple[str, object]]:
    """Yields the public attributes, with slots, properties and what a `DomainRenamer` passes on."""
    own = getattr(design, "__dict__", {})
    names = list(own)
    for kind in type(design).__mro__:
        if kind.__module__.partition(".")[0] not in ("amaranth", "ws2812"):
            names += vars(kind)
    for name in dict.fromkeys(names):
        if not name.startswith("_"):
            with suppress(Exception):  # A property that fails has nothing to give.
                yield name, getattr(design, name)
    if hasattr(type(design), "__getattr__"):
        for inner in own.values():
            if isinstance(inner, Elaboratable):
                passed_on = (name for name, _ in _public(inner) if hasattr(design, name))
                yield from ((name, getattr(design, name)) for name in passed_on)


def _values_in(
    thing: Any, path: MemberPath, seen: dict[int, object]
) -> Iterator[tuple[MemberPath, Value]]:
    """Yields the values in views, interfaces and containers, but not in the design's submodules."""
    if isinstance(thing, ValueCastable):
        thing = Value.cast(thing)
    if isinstance(thing, Value):
        yield path, thing
    elif id(thing) not in seen and not isinstance(thing, Elaboratable | int):
        seen[id(thing)] = thing  # Containers may hold themselves.
        for key, part in _parts(thing):
            yield from _values_in(part, (*path, key), seen)


def _parts(thing: Any) -> Iterable[tuple[Any, object]]:
    if isinstance(signature := getattr(thing, "signature", None), wiring.Signature):
        return ((name, getattr(thing, name)) for name in signature.members)
    if isinstance(thing, SimpleNamespace | Mapping):
        return (thing if isinstance(thing, Mapping) else vars(thing)).items()
    if is_dataclass(thing) and not isinstance(thing, type):
        return ((one.name, getattr(thing, one.name, None)) for one in fields(thing))
    return enumerate(thing) if isinstance(thing, list | tuple | deque | Array) else ()


def _signals(values: Iterable[tuple[MemberPath, Value]]) -> Iterator[tuple[str, Signal]]:
    return ((_name(path), one) for path, one in values if isinstance(one, Signal) and len(one))


def _operands(values: Iterable[tuple[MemberPath, Value]]) -> Iterator[tuple[str, Signal]]:
    """Yields the signals that slices, fields and other expressions are made of."""
    for path, value in values:
        found: dict[int, Any] = {}
        waiting: list[Any] = [] if isinstance(value, Signal) else [value]
        while waiting:
            if isinstance(one := waiting.pop(0), Value | tuple | list | dict):
                if id(one) not in found and not isinstance(one, Signal):
                    waiting += gc.get_referents(one)  # Amaranth has no public way to them.
                found[id(one)] = one
        signals = [one for one in found.values() if isinstance(one, Signal) and len(one)]
        for number, signal in enumerate(signals):
            yield _name((*path, "signals", number)), signal


def _name(path: MemberPath) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)[1:]


def _undriven(fragment: Fragment, signals: Signals) -> set[str]:
    distinct = {f"member{id(signal)}": signal for signal in signals.values()}
    ports = re.findall(
        r"input \d+ +(?:signed )?\\(member\d+)", to_rtlil(reusable(fragment), distinct)
    )
    return {name for name, signal in signals.items() if f"member{id(signal)}" in ports}
