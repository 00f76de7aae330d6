"""A design's `Print` and `Assert`, for an engine that runs gates."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..netlists.gates import FALSE, Gates, Literal, Register
from ..netlists.logic import Cell, Logic
from ..verdict import DesignAssertionError

# As Yosys writes a brace or an argument in a format.
_PLACEHOLDER = re.compile(r"(\{\{|\}\})|\{(\d+):(?:U|([<>=])(.)(\d*)(\w)([-+ ]?#?)(_?)([su]?))\}")


def as_ports(logic: Logic) -> tuple[Logic, dict[str, Cell]]:
    """The logic with an output in place of each such cell's inputs, and those cells by name."""
    plain, cells = replace(logic, ports=dict(logic.ports), cells=[]), dict[str, Cell]()
    for cell in logic.cells:
        if cell.type not in ("$print", "$check"):
            plain.cells.append(cell)
        elif cell.text("FLAVOR") != "cover":
            name = f"message{len(cells)}"
            cells[name] = cell
            plain.ports |= {name + port: bits for port, bits in cell.inputs.items() if bits}
    return plain, cells


class Message:
    """It adds `registers` to `gates`. The first is set when it is due; the rest are its arguments.

    One that has no clock is looked at in each cycle, and given when it has changed.
    """

    def __init__(
        self, cell: Cell, name: str, ports: Mapping[str, list[Literal]], gates: Gates
    ) -> None:
        self._cell = cell
        [clock], [is_due] = ports["clk"], ports[name + "EN"]
        if cell.type == "$check":
            is_due = gates.both(is_due, ports[name + "A"][0] ^ 1)

        def register(following: Literal) -> int:
            variable = gates.new() >> 1
            gates.registers[variable] = Register(following, clock, 0)
            return variable

        arguments = ports.get(name + "ARGS", [])
        if triggers := ports.get(name + "TRG"):
            clock = triggers[0] ^ (not cell.number("TRG_POLARITY") & 1)
        elif cell.type == "$print":
            has_changed = FALSE
            for now in (is_due, *arguments):
                before = 2 * register(now)
                has_changed = gates.either(has_changed, gates.choose(before, now ^ 1, now))
            is_due = gates.both(is_due, has_changed)
        self.registers = [register(one) for one in (is_due, *arguments)]

    def give(self, arguments: Sequence[int]) -> None:
        text = _formatted(self._cell.parameters["FORMAT"], list(arguments))
        if self._cell.type == "$check":
            raise DesignAssertionError(f"Assertion violated: {text}".strip().removesuffix(":"))
        print(text, end="")


def _formatted(template: str, bits: list[int]) -> str:
    def argument(match: re.Match[str]) -> str:
        brace, size, align, fill, width, kind, flags, grouping, sign = match.groups()
        if brace:
            return brace[0]
        own = [bits.pop(0) for _ in range(int(size))]
        number = sum(bit << place for place, bit in enumerate(own))
        if not kind:
            return chr(number)
        if kind == "c":
            letters = number.to_bytes(len(own) // 8).replace(b"\0", b"").decode(errors="replace")
            return format(letters, f"{fill}{align}{width}")
        if sign == "s" and own[-1]:
            number -= 1 << len(own)
        letter = {"h": "x", "H": "X"}.get(kind, kind)
        return format(number, f"{fill}{align}{flags}{width}{grouping}{letter}")

    return _PLACEHOLDER.sub(argument, template)
