"""A user's own file of constraints, as the pins for a design's members."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ..designs.design import Described, Design, Members
from ..families.placement import Placement
from ..hardware.board import Board
from ..hardware.pins import PinMap
from .platform import lines_of
from .top import Wiring

MAX_BYTES = 2**20


def constrained(
    wiring: Wiring, path: Path, board: Board, design: Design, members: Members
) -> tuple[Wiring, list[str]]:
    """With warnings. A pin that was asked for in another way wins, and other ports are ignored."""
    placements, warnings = _placements(path, board)
    pins = {one.port: one.pin for one in placements if one.pin}
    indices = design.indices if isinstance(design, Described) else {}
    if isinstance(design, Described) and design.clock in pins:
        _require_oscillator(path, board, design.clock, pins[design.clock])

    # For each of the user's names, the one that `Top` has for that pin.
    names = {name: f"dout{lane}" for lane, name in enumerate(members.leds)}
    if not wiring.lanes:
        # A member's lanes are dout0, dout1, ..., and a port's are dout[0], dout[1], ...
        spelled = {re.sub(r"(\d+)$", r"[\1]", name): own for name, own in names.items()}
        names = {name: own for name, own in (spelled | names).items() if name in pins}
        by_lane = {own: pins[name] for name, own in names.items()}
        for lane, name in enumerate(members.leds):
            if f"dout{lane}" not in by_lane:
                raise ValueError(f"{path} gives no pin to {name}, which goes to the LEDs")
        wiring = replace(wiring, lanes=[by_lane[f"dout{n}"] for n in range(len(members.leds))])

    chosen: dict[str, str] = {}
    for name, signal in (members.inputs | members.outputs).items():
        bits = _spellings(name, indices.get(name, range(len(signal))), pins)
        ours = [name] if len(signal) == 1 else [f"{name}[{place}]" for place in range(len(signal))]
        placed = {
            own: bit for bit, own in zip(bits, ours, strict=True) if bit in pins.keys() - names
        }
        if name in wiring.members or not placed:
            continue
        if name in members.outputs:
            chosen |= {own: pins[bit] for own, bit in placed.items()}
        elif len(placed) == len(bits):
            chosen[name] = ",".join(pins[bit] for bit in bits)
        else:
            raise ValueError(f"{path} gives pins to only some bits of the input {name}")
        names |= {bit: own for own, bit in placed.items()}

    attributes: dict[str, dict[str, str | int]] = {}
    for one in placements:
        if one.port in names:
            attributes.setdefault(names[one.port], {}).update(one.attributes)
    return replace(wiring, members={**chosen, **wiring.members}, attributes=attributes), warnings


def _spellings(name: str, indices: Sequence[int], pins: dict[str, str]) -> list[str]:
    if len(indices) == 1 and name in pins:
        return [name]
    return [f"{name}[{index}]" for index in indices]


def _placements(path: Path, board: Board) -> tuple[list[Placement], list[str]]:
    family, placements, warnings = board.family, list[Placement](), list[str]()
    suffix = Path(family.constraints).suffix
    if path.suffix.lower() != suffix:
        raise ValueError(f"{board.name} takes its constraints in a {suffix} file, not in {path}")
    if not path.is_file():
        raise ValueError(f"cannot read {path}: there is no such file")
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"cannot read {path}: constraints may have {MAX_BYTES >> 20} MB at most")
    for number, statement in _statements(path, ends_with_line=suffix == ".pcf"):
        found = family.placements(statement)
        if found is None and re.match(r"(?i)(set_io|LOCATE|IOBUF|IO_LOC|IO_PORT)\b", statement):
            raise ValueError(f"{path}:{number}: this cannot be read: {statement[:80]}")
        if found is None:
            warnings.append(f"{path}:{number} is left out, since it says nothing of a pin.")
        for one in found or ():
            if one.pin and any(
                one.port == p.port and p.pin not in ("", one.pin) for p in placements
            ):
                raise ValueError(f"{path}:{number}: {one.port} has been given another pin before")
            placements.append(one)
    return placements, warnings


def _statements(path: Path, *, ends_with_line: bool) -> Iterator[tuple[int, str]]:
    """Each with its line."""
    content = path.read_bytes()
    is_wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = re.sub("\r\n?", "\n", content.decode("utf-16" if is_wide else "utf-8-sig", "replace"))
    text, line, place = re.sub(r"(#|//).*", "", text), 1, 0
    for found in re.finditer(r"\S.*" if ends_with_line else r"[^;\s][^;]*", text):
        line, place = line + text.count("\n", place, found.start()), found.start()
        yield line, found[0].strip()


def _require_oscillator(path: Path, board: Board, clock: str, typed: str) -> None:
    line = lines_of(board.platform).get(f"{board.platform.default_clk}:0")
    pin = PinMap(board).find(typed)
    if line is None or pin.package not in line.packages:
        where = f"on FPGA pin {line.packages[0]}" if line else "inside the FPGA"
        raise ValueError(
            f"{path} puts the clock {clock} on {pin}, but the oscillator of {board.name} is {where}"
        )
