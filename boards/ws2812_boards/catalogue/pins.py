"""This decides which signal goes on which pin of a board."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ws2812.arguments import InputError, argument, closest_name

if TYPE_CHECKING:
    from .boards import Board

_SWITCHES = ("button", "switch")
INPUTS = ("rx", "sck", "copi", "cs_n")


@dataclass(frozen=True)
class Pin:
    """A pin has the FPGA's name for it, `package`, and the board's, `connector`, if it has one."""

    package: str
    connector: str = ""

    def __str__(self) -> str:
        fpga = f"FPGA pin {self.package}"
        return f"{self.connector} ({fpga})" if self.connector else fpga


class PinMap:
    """This knows a board's pins by all their names, with their uses and their risks."""

    def __init__(self, board: "Board") -> None:
        self._board = board
        self._connectors = dict(board.labels) | {
            name: pin for connector in board.platform.connectors.values() for name, pin in connector
        }
        self._pads = [self.find(name) for name in board.pads]
        self._uses: dict[str, str] = {}
        for signal in reversed(board.signals.values()):
            self._uses |= dict.fromkeys(signal.packages + signal.complements, signal.resource[0])

    def use_of(self, pin: Pin) -> str | None:
        """Returns what the board itself has on this pin."""
        return None if pin in self._pads else self._uses.get(pin.package)

    def find(self, typed: str) -> Pin:
        if ":" in typed:
            if not self._connectors:
                raise InputError(f"{self._board.name} has no connectors; name a package pin")
            name = closest_name(typed, self._connectors, f"{self._board.name} connector pin")
            return Pin(self._resolve(name), name)
        # The name goes into a constraints file, so nothing but a pin's name may pass.
        if not re.fullmatch(r"[A-Za-z]{0,2}[0-9]{1,3}", typed.strip()):
            example = next(iter(self._connectors), "pmod_0:1")
            raise InputError(
                f"a pin is a connector pin like {example} or a package pin like 4 or B2, "
                f"not {typed!r}"
            )
        package = typed.strip().upper()
        names = (name for name in self._connectors if self._resolve(name) == package)
        return Pin(package, next(names, ""))

    def free(self) -> list[Pin]:
        """Returns the pins that may be taken by default, in the order in which they are."""
        names = sorted(self._connectors, key=lambda n: n.partition(":")[0] != self._board.prefer)
        pins: dict[str, Pin] = {}
        for pin in self._pads or (Pin(self._resolve(name), name) for name in names):
            if not (self.use_of(pin) or self._hazard(pin) or self._is_open_drain(pin)):
                pins.setdefault(pin.package, pin)
        return list(pins.values())

    def uart(self) -> dict[str, Pin]:
        return self._signals_of("uart", ("rx", "tx"))

    def held_low(self, taken: Collection[str]) -> dict[str, Pin]:
        """Returns the pins that keep USB quiet, except those that the design has `taken`."""
        usb = self._signals_of("usb", self._board.quiet_usb)
        return {f"usb_{name}": pin for name, pin in usb.items() if pin.package not in taken}

    def pulled_up(self, taken: Collection[str]) -> dict[str, Pin]:
        pins = (pin for pin in map(self.find, self._board.pulled_up) if pin.package not in taken)
        return {f"pull_up_{pin.package}": pin for pin in pins}

    def refuse_as_input(self, pin: Pin, signal: str) -> None:
        if reason := self._remark(self._board.outputs_only, pin):
            raise InputError(f"{pin} cannot be the input {signal}: {reason}")

    def warnings(self, pins: Mapping[str, Pin], inputs: Collection[str]) -> list[str]:
        """Says what is risky about these pins, and names a safer one for each."""
        taken = {pin.package for pin in pins.values()}
        spare = [pin for pin in self.free() if pin.package not in taken]
        found = []
        for signal, pin in pins.items():
            if hazard := self._hazard(pin, is_input=signal in inputs):
                fit = (one for one in spare if signal not in inputs or self.can_read(one))
                if other := next(fit, None):
                    spare.remove(other)
                safer = f"{other} is safer" if other else "No safer pin is free"
                found.append(f"{signal} is on {pin}, and {hazard}. {safer}.")
        return found

    def _hazard(self, pin: Pin, *, is_input: bool = False) -> str | None:
        use = self.use_of(pin)
        shorted = f"the board's {use} can short it" if use in _SWITCHES and not is_input else None
        return self._remark(self._board.hazards, pin) or shorted

    def can_read(self, pin: Pin) -> bool:
        return not self._remark(self._board.outputs_only, pin)

    def _remark(self, remarks: Mapping[str, str], pin: Pin) -> str | None:
        return {self._resolve(name): text for name, text in remarks.items()}.get(pin.package)

    def _is_open_drain(self, pin: Pin) -> bool:
        return pin.package in self._board.family.open_drain_pins(self._board.platform)

    def _signals_of(self, resource: str, names: Sequence[str]) -> dict[str, Pin]:
        signals = (self._board.signals.get(f"{resource}:0.{name}") for name in names)
        return {signal.path[0]: self.find(signal.packages[0]) for signal in signals if signal}

    def assign(
        self,
        lanes: int,
        named: Sequence[str],
        link: Sequence[str],
        chosen: Mapping[str, str],
        *,
        inputs: Collection[str] = (),
        requested: Mapping[str, str] | None = None,
    ) -> dict[str, Pin]:
        """Returns a pin for each lane, each signal of the `link`, and each one that is `chosen`.

        `inputs` are those of the chosen ones that do not drive their pins. `requested` gives the
        resource of each package pin that the design has taken for itself.
        """
        requested = requested or {}
        board = self._board
        if named and len(named) != lanes:
            raise InputError(
                f"{lanes} lanes need {lanes} pins, but {argument('pins')} names {len(named)}"
            )
        pins = {f"dout{lane}": self.find(typed) for lane, typed in enumerate(named)}
        pins |= {signal: self.find(typed) for signal, typed in chosen.items()}
        if "rx" in link and "rx" not in pins:
            pins = {name: pin for name, pin in self.uart().items() if name in link} | pins
            if "rx" not in pins:
                raise InputError(
                    f"{board.name} has no UART; name its pins with {argument('rx')} and "
                    f"{argument('tx')}"
                )
        if "sck" in link and board.spi:
            pins = dict(zip(link, map(self.find, board.spi), strict=True)) | pins

        taken = {pin.package for pin in pins.values()} | set(requested)
        free = [pin for pin in self.free() if pin.package not in taken]
        wanted = [signal for signal in link if signal not in pins and signal != "tx"]
        outputs = [f"dout{lane}" for lane in range(len(named), lanes)]
        if wanted and free and not self.can_read(free[-1]):
            raise InputError(
                f"{board.name} has no free pin that can be the input {wanted[0]}: like "
                f"{free[-1]}, each is behind an output buffer"
            )
        if len(wanted) + len(outputs) > len(free):
            raise InputError(
                f"{board.name} has run out of pins: it has free ones for "
                f"{max(len(free) - len(wanted), 0)} lanes, not {lanes}. Name others with "
                f"{argument('pins')}"
            )
        pins |= zip(outputs, free, strict=False)
        pins |= zip(wanted, reversed(free), strict=False)
        self._refuse_clashes(pins, requested)
        for signal, pin in pins.items():
            if signal in (*INPUTS, *inputs):
                self.refuse_as_input(pin, signal)
            elif self._is_open_drain(pin):
                raise InputError(
                    f"{pin} cannot be {signal}: it is open drain, and cannot drive a high"
                )
        order = [*(f"dout{lane}" for lane in range(lanes)), *link, *chosen]
        return {signal: pins[signal] for signal in order if signal in pins}

    def _refuse_clashes(self, pins: Mapping[str, Pin], requested: Mapping[str, str]) -> None:
        platform = self._board.platform
        roles = {(platform.default_clk, 0): "clock", (platform.default_rst, 0): "reset"}
        owners = {package: f"the design's {name}" for package, name in requested.items()} | {
            package: f"the board's {roles[signal.resource]}"
            for signal in self._board.signals.values()
            if signal.resource in roles
            for package in signal.packages + signal.complements
        }
        for signal, pin in pins.items():
            if owners.setdefault(pin.package, signal) != signal:
                raise InputError(f"{pin} cannot be both {owners[pin.package]} and {signal}")

    def _resolve(self, name: str) -> str:
        while name in self._connectors:
            name = self._connectors[name]
        return name
