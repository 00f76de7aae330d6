"""A board's platform as a design sees it, and the resources that it has."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

from amaranth import ClockDomain, DomainRenamer, Module, ResetSignal, Signal, Value
from amaranth.build import Clock
from amaranth.lib import cdc  # type: ignore[attr-defined]
from amaranth.lib.io import PortLike

from ws2812.arguments import exact
from ws2812_sim.netlists.inputs import Input
from ws2812_sim.netlists.oscillator import Oscillator

from ..hardware.board import Board
from ..hardware.platform import Pins, Platform, Resource

# Left alone, these lines of a resource are high.
_IDLE_HIGH = ("rx",)


class WatchedPlatform(Platform, Protocol):
    """It tells which resources were `requested`, and whether it was asked to supply `sync`."""

    requested: list[tuple[str, int]]
    supplies_sync: bool


class _Watchful:
    """Mixed into a platform. It notes what is requested, and can divide the clock of `sync`."""

    divider, is_dividing, supplies_sync = 1, False, False
    requested: list[tuple[str, int]]
    global_clock: Callable[[Module, Value], Value]

    @property
    def default_clk_constraint(self) -> Clock:
        own = super().default_clk_constraint  # type: ignore[misc]
        return Clock(own.frequency / self.divider) if self.is_dividing else own

    def request(self, name: str, number: int = 0, **options: object) -> PortLike:
        port = super().request(name, number, **options)  # type: ignore[misc]
        self.requested.append((name, number))
        return port

    def create_missing_domain(self, name: str) -> Module:
        self.is_dividing = False  # The power-on reset counts the oscillator's own cycles.
        m: Module = super().create_missing_domain(name)  # type: ignore[misc]
        self.supplies_sync |= name == "sync"
        if name != "sync" or self.divider == 1:
            return m
        m.domains.slow = slow = ClockDomain()
        phase = Signal(range(self.divider), reset_less=True)
        m.d.sync += phase.eq(phase + 1)
        m.d.comb += slow.clk.eq(self.global_clock(m, phase[-1]))  # type: ignore[attr-defined]
        m.submodules.slow_reset = cdc.ResetSynchronizer(ResetSignal(), domain="slow")
        return DomainRenamer({"sync": "oscillator", "slow": "sync"})(m)


def platform_for(board: Board, divider: int) -> WatchedPlatform:
    """Its `default_clk_frequency` is what `sync` will have. A platform can be used only once."""
    base = type(board.platform)
    platform = type(base.__name__, (_Watchful, base, *board.family.bases()), {"requested": []})()
    platform.divider, platform.is_dividing = divider, divider > 1
    platform.global_clock = board.family.global_clock
    return platform


@dataclass(frozen=True)
class Line:
    """A resource with no subsignals, or one subsignal: `button:0`, or `uart:0.rx`."""

    resource: tuple[str, int]
    path: tuple[str, ...]
    port: str
    packages: tuple[str, ...]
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


def lines_of(platform: Platform) -> dict[str, Line]:
    """All of them, by name."""
    connectors = dict(pair for connector in platform.connectors.values() for pair in connector)

    def package(name: str) -> str:
        return package(connectors[name]) if name in connectors else name

    def within(
        item: Resource, key: tuple[str, int], path: tuple[str, ...], outer: Mapping[str, object]
    ) -> Iterator[Line]:
        given = {**outer, **item.attrs}.items()
        resolved = ((name, value(platform) if callable(value) else value) for name, value in given)
        attributes = {name: value for name, value in resolved if value is not None}
        for part in item.ios:
            if isinstance(part, Resource):
                yield from within(part, key, (*path, part.name), attributes)
                continue
            pins, end = (part, "io") if isinstance(part, Pins) else (part.p, "p")
            port, width = "__".join([f"{key[0]}_{key[1]}", *path, end]), len(pins.names)
            ones = (1 << width) - 1
            invert = ones * part.invert
            is_high = item.name in _IDLE_HIGH or _is_pulled_up(item.attrs)
            rest = ones ^ invert if is_high else 0
            signal = Input(tuple((port, n) for n in range(width)), rest, invert)
            rate = item.clock and exact(item.clock.frequency, "a clock")
            oscillator = Oscillator(f"the board's {key[0]}", rate) if rate else None
            packages = tuple(map(package, pins.names))
            yield Line(key, path, port, packages, part.dir, signal, oscillator, attributes)

    found = (line for key, one in platform.resources.items() for line in within(one, key, (), {}))
    return {line.name: line for line in found}
