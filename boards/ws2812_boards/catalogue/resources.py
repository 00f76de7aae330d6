"""This walks a platform's resources, and lists each signal with its pins and its settings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ws2812.arguments import exact
from ws2812_sim.circuits.library import Oscillator
from ws2812_sim.netlist.inputs import Input

from ..families.family import Platform

# Left alone, these lines of a resource are high.
_IDLE_HIGH = ("rx",)


@dataclass(frozen=True)
class ResourceSignal:
    """This is a resource with no subsignals, or one subsignal: `button:0`, or `uart:0.rx`."""

    resource: tuple[str, int]
    path: tuple[str, ...]
    port: str
    packages: tuple[str, ...]
    #: The other pins of a differential pair.
    complements: tuple[str, ...]
    direction: str
    input: Input
    oscillator: Oscillator | None
    #: Its own, and those of the resource that it is part of.
    attributes: Mapping[str, object]

    @property
    def name(self) -> str:
        return ".".join([f"{self.resource[0]}:{self.resource[1]}", *self.path])


def _is_pulled_up(attributes: Mapping[str, object]) -> bool:
    pulls = (attributes.get(name) for name in ("PULLMODE", "PULL_MODE"))
    return bool(attributes.get("PULLUP")) or "UP" in pulls


def resource_signals(platform: Platform) -> dict[str, ResourceSignal]:
    """Returns every signal of a platform's resources, by name."""
    connectors = dict(pair for connector in platform.connectors.values() for pair in connector)

    def package(name: str) -> str:
        return package(connectors[name]) if name in connectors else name

    def within(
        item: Any, key: tuple[str, int], path: tuple[str, ...], outer: Mapping[str, object]
    ) -> Iterator[ResourceSignal]:
        given = {**outer, **item.attrs}.items()
        resolved = ((name, value(platform) if callable(value) else value) for name, value in given)
        attributes = {name: value for name, value in resolved if value is not None}
        for part in item.ios:
            if hasattr(part, "ios"):  # A subsignal.
                yield from within(part, key, (*path, part.name), attributes)
                continue
            pins, end = (part, "io") if hasattr(part, "names") else (part.p, "p")
            port, width = "__".join([f"{key[0]}_{key[1]}", *path, end]), len(pins.names)
            ones = (1 << width) - 1
            invert = ones * part.invert
            is_high = item.name in _IDLE_HIGH or _is_pulled_up(item.attrs)
            idle = ones ^ invert if is_high else 0
            signal = Input(tuple((port, n) for n in range(width)), idle, invert)
            rate = item.clock and exact(item.clock.frequency, "a clock")
            oscillator = Oscillator(f"the board's {key[0]}", rate) if rate else None
            packages = tuple(map(package, pins.names))
            others = tuple(map(package, part.n.names)) if end == "p" else ()
            yield ResourceSignal(
                key, path, port, packages, others, part.dir, signal, oscillator, attributes
            )

    found = (line for key, one in platform.resources.items() for line in within(one, key, (), {}))
    return {line.name: line for line in found}
