"""This parses the netlist that `ghdl synth --out=dump` prints.

GHDL can write Verilog itself, but 2.0 loses the default of each `case`, among other things.
"""

import re
import struct
from dataclasses import dataclass, field
from typing import NamedTuple

from .source import quoted

_ROTATIONS = {"$lsl $lsr": "$rol", "$lsr $lsl": "$ror"}
_NET = re.compile(r"\{n(\d+)w(\d+)\}")
_GENERIC_MAP = re.compile(r"(?s)entity work\.(\S+) generic map \((.*?)\)\s+port map")


class GhdlNet(NamedTuple):
    number: int
    width: int


@dataclass
class Gate:
    """A gate is one of GHDL's own, whose `kind` starts with `$`, or an instance of a module."""

    name: str
    kind: str
    #: The copy's name and the line, or those of the gate before if it has none.
    origin: tuple[str, int]
    column: str = field(default="", compare=False)
    parameters: list[int] = field(default_factory=list)
    #: By the name of each port, in their order. An input that is open has no net.
    inputs: dict[str, GhdlNet | None] = field(default_factory=dict)
    outputs: dict[str, GhdlNet] = field(default_factory=dict)


@dataclass
class GhdlModule:
    """The first of a module's `gates` is its ports. A component with no entity has no gates."""

    name: str
    gates: list[Gate] = field(default_factory=list)
    generics: dict[str, str] = field(default_factory=dict)
    #: The width of each output.
    outputs: dict[str, int] = field(default_factory=dict)


def parse_dump(text: str) -> dict[str, GhdlModule]:
    """Returns the modules by name, with the top one first."""
    modules, origin = dict[str, GhdlModule](), ("", 1)
    module, gate, column = GhdlModule(""), Gate("", "", origin), ""
    for line in text.splitlines():
        word, _, rest = line.strip().partition(" ")
        if word == "module":
            module = GhdlModule(_plain(rest.partition("} ")[2]))
            modules[module.name] = module
        elif word == "#":
            name, number, column = rest.rsplit(":", 2)
            origin = (name, int(number)) if name.startswith("file") else origin
        elif word == "instance" and line.startswith("    "):
            name, _, kind = rest.rpartition(": ")
            gate = Gate(_plain(name.rpartition("{")[0]), _plain(kind), origin, column)
            module.gates.append(gate)
            column = ""
        elif word == "parameter":
            name, _, kind = rest.partition(": ")
            module.generics[_plain(name)] = kind.removeprefix("pval.")
        elif word == "parameters":
            gate.parameters = [int(number) for number in re.findall(r"\b\d+\b", rest)]
        elif word == "output" and not module.name.startswith("$"):
            name, _, high = rest.removesuffix(";").removesuffix(":0]").partition("[")
            module.outputs[_plain(name)] = int(high or 0) + 1
        elif word == "input" and module.gates:
            port, _, driver = rest.partition(" <- ")
            gate.inputs[_port(gate, port)] = _net(driver)
        elif word == "outputs":
            for port in re.findall(r"\S.*?\{n\d+w\d+\}", rest):
                gate.outputs[_port(gate, port)] = _net(port) or GhdlNet(0, 0)
    for module in modules.values():
        _restore_rotations(module)
    return {name: module for name, module in modules.items() if not name.startswith("$")}


def _restore_rotations(module: GhdlModule) -> None:
    """GHDL makes a rotation of two shifts, which is wrong for some widths and amounts."""
    makers = {net: gate for gate in module.gates for net in gate.outputs.values()}
    for gate in module.gates:
        shifts = [makers[net] for net in gate.inputs.values() if net in makers]
        kind = _ROTATIONS.get(" ".join(shift.kind for shift in shifts))
        # A user's own shifts and `or` cannot all be at one spot.
        spots = {(one.origin, one.column) for one in (gate, *shifts)}
        if kind and gate.kind == "$or" and len(spots) == 1:
            gate.kind, gate.inputs = kind, shifts[0].inputs


def _plain(name: str) -> str:
    return name.replace("\\", "")


def _port(gate: Gate, text: str) -> str:
    return _plain(text.rpartition("{")[0]).removeprefix(gate.name + ".")


def _net(text: str) -> GhdlNet | None:
    found = _NET.search(text)
    return GhdlNet(int(found[1]), int(found[2])) if found else None


def component_generics(raw_vhdl: str, module: GhdlModule) -> list[dict[str, str]]:
    """Returns the generics of each instance of a component, in Verilog. The dump has no values."""
    maps = (text for name, text in _GENERIC_MAP.findall(raw_vhdl) if _plain(name) == module.name)
    return [
        {
            name: _literal(bits, module.generics[name])
            for name, bits in re.findall(r'(\w+) => "(\w*)"', text)
        }
        for text in maps
    ]


def _literal(bits: str, kind: str) -> str:
    if kind == "string":
        return quoted(int(bits or "0", 2).to_bytes(len(bits) // 8).decode("latin-1"))
    if kind == "real":
        return repr(struct.unpack(">d", int(bits, 2).to_bytes(8))[0])
    return f"{len(bits)}'{'s' * (kind == 'integer')}b{bits}"
