"""This words what is wrong with a user's Verilog, from Yosys's log or from its netlist."""

import os
import re
from collections.abc import Iterator, Sequence
from typing import Any

from ws2812.arguments import InputError, argument

from . import verilog_reals as reals
from .verilog_sources import VerilogSources

Json = dict[str, Any]

_TWO_DRIVERS = "a signal that is set here is also set somewhere else. Set it in one block only"
#: Yosys's own parser only warns of these, and then builds another design.
MISREAD = re.compile(
    r"(?m)^(ws2812_\S+?:\d+)\S* Warning: "
    r"(?:Replacing floating point parameter|Identifier `\\(\w+\.\S+)' is implicitly)"
)


def complaints(sources: VerilogSources, log: str) -> Iterator[str]:
    """Yields why a parser has failed, with the user's file and line."""
    if (
        found := re.search(
            r"(?i)(?:can't|can not|failed to) open (?:include )?file [`'](.*?)[`']", log
        )
    ) or (found := re.search(r"error: '(.*?)': No such file", log)):
        yield _missing_file(sources, found[1])
    elif found := re.search(r"error: unknown module '(.*?)'|Module `\\(.*?)' referenced", log):
        place = sources.place_of(rf"(?<![\w$]){re.escape(name := found[1] or found[2])}(?![\w$])")
        yield (
            f"{place}: nothing defines the module {name}. Give its file or a model with "
            f"{argument('sources')}"
        )
    elif found := re.search(r'(?s)"type": "real".*?Source line (\S+?:\d+)', log):
        yield reals.advice(sources.in_users_terms(found[1]))
    elif found := MISREAD.search(log):
        what = f"the name {found[2]}" if found[2] else "a real number as an instance's parameter"
        yield sources.in_users_terms(f"{found[1]}: Yosys cannot build {what} in this design")
    elif found := re.search(r"(?m)^(ws2812_\S+?:\d+)\S*: (?:ERROR|error): (.*)", log):
        yield sources.in_users_terms(f"{found[1]}: {found[2]}")
    elif found := re.search(r"(?im)^.*error: (.*)", log):
        line = re.search(r'(?:\\src "|Source line )(ws2812_\S+?:\d+)', log)
        place = line[1] if line else sources.units[0]
        reason = re.sub(r" (at|in) /\S+.*|[`\\]", "", found[1])
        yield sources.in_users_terms(f"{place}: Yosys cannot build this: {reason}")


def _missing_file(sources: VerilogSources, name: str) -> str:
    place = sources.place_of(re.escape(f'"{name}"'))
    if os.path.isabs(name):
        return f"{place}: there is no file {name}. That path starts at the root: make it relative"
    return f"{place}: there is no file {name}. Give its folder with {argument('includes')}"


def refuse_unbuildable(sources: VerilogSources, module: Json) -> None:
    """Refuses what synthesis would change in silence. `module` is in Yosys's JSON."""
    cells = list(module["cells"].values())
    _refuse_odd_drivers(sources, cells)
    _refuse_inner_releases(sources, cells, module["ports"])


def latches_of(sources: VerilogSources, module: Json) -> list[str]:
    latches = (cell for cell in module["cells"].values() if cell["type"] == "$dlatch")
    return list(dict.fromkeys(_place_of(sources, cell) for cell in latches))


def refuse_conflicts(sources: VerilogSources, log: str) -> None:
    """Refuses a conflict between a driver and a constant, which Yosys settles as it reads."""
    if conflict := re.search(r"Driver-driver conflict for \\(\S+)", log):
        name = re.escape(conflict[1].rpartition(".")[2])
        place = sources.place_of(rf"(?<![\w$]){name}(?![\w$])[^;=]*=")
        raise InputError(f"{place}: {_TWO_DRIVERS}")


def _refuse_odd_drivers(sources: VerilogSources, cells: Sequence[Json]) -> None:
    """Refuses a net with two drivers, of which synthesis may pick one in silence."""
    driven = set[int]()
    for cell in cells:
        if cell["type"].startswith(("$dffsr", "$aldff")):
            raise InputError(
                f"{_place_of(sources, cell)}: this register can be set to more than one value "
                f"without its clock, which an FPGA's cannot"
            )
        if cell["type"].startswith("$") and cell["type"] != "$tribuf":
            outputs = (port for port, way in cell["port_directions"].items() if way == "output")
            bits = {bit for port in outputs for bit in cell["connections"][port]}
            if bits & (driven | {"0", "1"}):
                raise InputError(f"{_place_of(sources, cell)}: {_TWO_DRIVERS}")
            driven |= bits - {"x"}


def _refuse_inner_releases(sources: VerilogSources, cells: Sequence[Json], ports: Json) -> None:
    """Refuses a `z` inside the design, which floats in a simulator and is a level in synthesis."""
    pads = {bit for port in ports.values() for bit in port["bits"]}
    for cell in cells:
        ends = cell["connections"]
        is_inner = cell["type"] == "$tribuf" and not pads.issuperset(ends["Y"])
        is_logic = cell["type"].startswith("$") and cell["type"] not in ("$eqx", "$nex")
        if is_inner or (is_logic and any("z" in bits for bits in ends.values())):
            raise InputError(
                f"{_place_of(sources, cell)}: this z cannot be built. Release a port in one step, "
                f"as in: assign pin = enable ? value : 1'bz. If it is only read, make it an input"
            )


def _place_of(sources: VerilogSources, cell: Json) -> str:
    places = re.findall(r"ws2812_file\S+?:\d+", cell["attributes"].get("src", ""))
    return sources.in_users_terms(places[0] if places else sources.units[0])
