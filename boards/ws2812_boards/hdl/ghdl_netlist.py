"""This parses the netlist that `ghdl synth --out=dump` prints.

GHDL can write Verilog itself, but 2.0 loses the default of each `case`, among other things.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from .source import quoted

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

    @cached_property
    def makers(self) -> dict[GhdlNet | None, Gate]:
        """This has the gate that drives each net, except those of the ports."""
        return {net: gate for gate in self.gates[1:] for net in gate.outputs.values()}

    def kind_of(self, net: GhdlNet | None) -> str:
        return self.makers[net].kind if net in self.makers else ""

    def parts_of(self, net: GhdlNet | None) -> Iterator[tuple[int, GhdlNet]]:
        """Yields the nets that are joined to make this one, each with its lowest bit's place."""
        if self.kind_of(net).startswith("$concat"):
            low = 0
            for one in filter(None, reversed(self.makers[net].inputs.values())):
                yield from ((low + place, part) for place, part in self.parts_of(one))
                low += one.width
        elif net and net.width:
            yield 0, net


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
    return {name: module for name, module in modules.items() if not name.startswith("$")}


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
