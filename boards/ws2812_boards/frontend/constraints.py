"""This reads a user's own .pcf, .lpf or .cst file as the pins for a design's members."""

import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ws2812 import InputError
from ws2812_sim.text import read_text

from ..catalogue.boards import Board
from ..families.family import Placement
from .front_end import FrontEnd, indexed_names

MAX_BYTES = 2**20


@dataclass(frozen=True)
class Wiring:
    """A wiring has the pins that were asked for: of the lanes, and of other members by name.

    `attributes` are the settings for the pin of `dout0`, `dout1`, ..., or of a member's bit.
    """

    lanes: Sequence[str]
    members: Mapping[str, str]
    attributes: Mapping[str, Mapping[str, str | int]] = field(default_factory=dict)


def constrained(
    wiring: Wiring, path: Path, board: Board, design: FrontEnd
) -> tuple[Wiring, list[str]]:
    """Returns the wiring with the file's pins, and warnings. A pin that is given elsewhere wins."""
    numbered, warnings = _placements(path, board)
    placements = [one for _, one in numbered]
    pins = {one.port: one.pin for one in placements if one.pin}
    if design.clock_port in pins:
        _require_oscillator(path, board, design.clock_port, pins[design.clock_port])
    _require_ports(path, numbered, _ports_of(design), wiring, board)

    # For each of the user's names, the one that `PinBuffers` has for that pin.
    names = {name: f"dout{lane}" for lane, name in enumerate(design.leds)}
    if not wiring.lanes:
        # A member's lanes are dout0, dout1, ..., and a port's are dout[0], dout[1], ...
        spelled = {re.sub(r"(\d+)$", r"[\1]", name): own for name, own in names.items()}
        names = {name: own for name, own in (spelled | names).items() if name in pins}
        by_lane = {own: pins[name] for name, own in names.items()}
        for lane, name in enumerate(design.leds):
            if f"dout{lane}" not in by_lane:
                raise InputError(f"{path} gives no pin to {name}, which goes to the LEDs")
        wiring = replace(wiring, lanes=[by_lane[f"dout{n}"] for n in range(len(design.leds))])

    chosen: dict[str, str] = {}
    for name, signal in (design.inputs | design.outputs).items():
        bits = _spellings(name, design.bit_numbers()[name], pins)
        ours = indexed_names(name, len(signal))
        placed = {
            own: bit for bit, own in zip(bits, ours, strict=True) if bit in pins.keys() - names
        }
        if name in wiring.members or not placed:
            continue
        if name in design.outputs:
            chosen |= {own: pins[bit] for own, bit in placed.items()}
        elif len(placed) == len(bits):
            chosen[name] = ",".join(pins[bit] for bit in bits)
        else:
            raise InputError(f"{path} gives pins to only some bits of the input {name}")
        names |= {bit: own for own, bit in placed.items()}

    attributes: dict[str, dict[str, str | int]] = {}
    for one in placements:
        if one.port in names:
            unstated = dict[str, str | int](board.family.unstated_attributes)
            attributes.setdefault(names[one.port], unstated).update(one.attributes)
    return replace(wiring, members={**chosen, **wiring.members}, attributes=attributes), warnings


def _ports_of(design: FrontEnd) -> dict[str, str]:
    """Returns each way in which a file may spell a bit of a port, and the name of that port."""
    ports = dict[str, str]()
    for name in design.leds:
        ports |= dict.fromkeys([name, re.sub(r"(\d+)$", r"[\1]", name)], name)
    for name, own in design.bit_numbers().items():
        spellings = [name] * (len(own) == 1) + [f"{name}[{index}]" for index in own]
        ports |= dict.fromkeys(spellings, name)
    return ports


def _require_ports(
    path: Path,
    placements: Sequence[tuple[int, Placement]],
    ports: Mapping[str, str],
    wiring: Wiring,
    board: Board,
) -> None:
    """Refuses a name that is no port, since a slip would leave the real one tied to one level."""
    placed = {ports.get(one.port) for _, one in placements if one.pin} | wiring.members.keys()
    unplaced = [spelling for spelling, name in ports.items() if name not in placed]
    oscillator = board.signals.get(f"{board.platform.default_clk}:0")
    # A design in Python has no port for its clock.
    clocks = {one.port for _, one in placements if oscillator and one.pin in oscillator.packages}
    for number, one in placements:
        if one.port in ports or one.port in clocks:
            continue
        slips = [port for port in unplaced if _looks_like(one.port, port)]
        if one.is_optional and not slips:
            continue
        near = slips or difflib.get_close_matches(one.port, ports)
        advice = f"Did you mean {near[0]}?" if near else "Delete that line, or comment it out"
        raise InputError(f"{path}:{number}: the design has no port {one.port}. {advice}")


def _looks_like(typed: str, port: str) -> bool:
    """Tells whether a name may be a slip for a port. BTN1 and BTN2, though, are two ports."""
    letters, own = (re.sub(r"\d", "", name) for name in (typed, port))
    return (
        letters != own and difflib.SequenceMatcher(None, typed.lower(), port.lower()).ratio() >= 0.8
    )


def _spellings(name: str, indices: Sequence[int], pins: dict[str, str]) -> list[str]:
    if len(indices) == 1 and name in pins:
        return [name]
    return [f"{name}[{index}]" for index in indices]


def _placements(path: Path, board: Board) -> tuple[list[tuple[int, Placement]], list[str]]:
    """Returns each placement with the number of its line, and warnings."""
    family, placements, warnings = board.family, list[tuple[int, Placement]](), list[str]()
    suffix = Path(family.constraints).suffix
    if path.suffix.lower() != suffix:
        raise InputError(f"{board.name} takes its constraints in a {suffix} file, not in {path}")
    for number, statement in _statements(path, ends_with_line=suffix == ".pcf"):
        found = family.placements(statement)
        if found is None and re.match(r"(?i)(set_io|LOCATE|IOBUF|IO_LOC|IO_PORT)\b", statement):
            raise InputError(f"{path}:{number}: this cannot be read: {statement[:80]}")
        if found is None:
            warnings.append(f"{path}:{number} is left out, since it says nothing of a pin.")
        for typed in found or ():
            one = replace(typed, pin=family.package_pin(board.platform, typed.pin))
            if one.pin and any(
                one.port == p.port and p.pin not in ("", one.pin) for _, p in placements
            ):
                raise InputError(f"{path}:{number}: {one.port} has been given another pin before")
            placements.append((number, one))
    return placements, warnings


def _statements(path: Path, *, ends_with_line: bool) -> Iterator[tuple[int, str]]:
    """Yields each statement of a file with the number of its line."""
    comments = r"(?s:/\*.*?\*/)|(#|//).*"
    text = re.sub(
        comments, lambda one: "\n" * one[0].count("\n") or " ", read_text(path, MAX_BYTES)
    )
    line, place = 1, 0
    for found in re.finditer(r"\S.*" if ends_with_line else r"[^;\s][^;]*", text):
        line, place = line + text.count("\n", place, found.start()), found.start()
        yield line, found[0].strip()


def _require_oscillator(path: Path, board: Board, clock: str, typed: str) -> None:
    line = board.signals.get(f"{board.platform.default_clk}:0")
    pin = board.pin_map.find(typed)
    if line is None or pin.package not in line.packages:
        where = f"on FPGA pin {line.packages[0]}" if line else "inside the FPGA"
        raise InputError(
            f"{path} puts the clock {clock} on {pin}, but the oscillator of {board.name} is {where}"
        )
