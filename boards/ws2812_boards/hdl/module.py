"""Yosys turns a `Source` into one flat module here. What no FPGA can build is refused."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ws2812 import InputError
from ws2812_sim.circuits.rtlil import ZERO_MEMORIES
from ws2812_sim.tools import ToolError, run_tool, run_yosys, workspace

from ..families import Family
from . import files, reals
from .cells import PARAMETER
from .graph import BitGraph, Json, token_of
from .high_impedance import restore_releases
from .nets import INNER_Z, Nets
from .preprocess import SLANG_OPTIONS
from .source import Source

#: The most rounds of a loop in a block.
MAX_ROUNDS = 100_000

_TWO_LOADS = (
    "this register can be set to more than one value, or by more than one signal, without its "
    "clock, which an FPGA's cannot"
)
_MUCH_LOGIC = 1000
# A cell whose name does not start with $ is a vendor's.
_HAS_STATE = re.compile(r"[^$]|\$(\w*dff|mem|\w*latch|tribuf)")
_READ = (
    f"read_slang -j 1 {SLANG_OPTIONS} -Wnone --ignore-timing --ignore-assertions "
    f"--allow-dup-initial-drivers --unroll-limit {MAX_ROUNDS} --diag-json errors.json design.sv"
)
_TIDY = "; ".join(
    [
        "opt_clean; wreduce -keepdc t:$mux; opt_clean; tribuf; opt_expr -keepdc",
        "opt_dff -keepdc -nodffe -nosdff t:$aldff t:$aldffe t:$dlatch",
        # Where there is no initial value, Yosys would take whichever saves it a cell. An ECP5 or a
        # Gowin can only start a register that has an asynchronous reset at that reset's value.
        "zinit -all t:$dff t:$dffe t:$sdff*",
        f"opt_clean; {ZERO_MEMORIES}",
    ]
)


@dataclass(frozen=True)
class Port:
    """A port is an "input", "output" or "inout". `indices` has each bit's number, lowest first."""

    direction: str
    indices: Sequence[int]
    has_pad_cell: bool


@dataclass(frozen=True)
class Findings:
    """This is what slang has told of a source, and Yosys's netlist and messages do not."""

    #: As `ElaboratedSource.drivers`.
    setters: Mapping[int, Sequence[int]]
    #: The user's name for each data file that is missing, by the plain name that stands for it.
    missing_files: Mapping[str, str]
    #: The tokens where a function works with real variables.
    reals: Sequence[int]
    #: The values that the top module's parameters have.
    parameters: Mapping[str, str]


class FlatModule:
    """This is a design as one module in `rtlil`, with the cells of its `family` if it has any.

    Outputs with much logic and no register behind them cannot time a pulse, and would take most
    of the time. So they are `left_out`, and stay low. `whole` has them.
    """

    def __init__(
        self, source: Source, findings: Findings, family: Family | None, name: str
    ) -> None:
        self.family, self.parameters = family, findings.parameters
        self._source, self._name = source, name
        self._read_cells = f"{family.read_cells}; " if family else ""
        self._raw = raw = _read(source, findings, self._read_cells)
        for cell in raw["cells"].values():
            for key in [key for key in cell["attributes"] if key.startswith(PARAMETER)]:
                cell["parameters"][key.removeprefix(PARAMETER)] = cell["attributes"].pop(key)
        restore_releases(raw)
        graph = BitGraph(raw)
        self.nets = Nets(graph, source, findings.setters)
        self.nets.refuse_two_drivers()

        self.left_out, without = _without_stateless_outputs(graph)
        module, self.rtlil = self._tidied(without)
        self.ports = _ports(module, raw, family)
        cells = list(module["cells"].values())
        latches = (_place_of(source, cell) for cell in cells if cell["type"] == "$dlatch")
        #: The user's file and line for each latch.
        self.latches = list(dict.fromkeys(latches))
        #: Whether any register is set to 1 without its clock.
        self.has_presets = any("1" in cell["parameters"].get("ARST_VALUE", "") for cell in cells)

    @cached_property
    def whole(self) -> str:
        return self._tidied(self._raw)[1] if self.left_out else self.rtlil

    def _tidied(self, raw: Json) -> tuple[Json, str]:
        """Returns a module in JSON and in RTLIL, once Yosys has tidied it."""
        # The places in a file that is gone would only make every later file longer.
        script = (
            f"{self._read_cells}read_json raw.json; {_TIDY}; select {self._name}; "
            f"write_json -selected out.json; setattr -unset src -unset hdlname; "
            f"write_rtlil -selected out.il"
        )
        given = {"raw.json": json.dumps({"modules": {self._name: raw | {"attributes": {}}}})}
        try:
            text, rtlil = run_yosys(given, script, ["out.json", "out.il"])[1]
        except ToolError as error:
            if "wasm backtrace" not in error.log:
                raise
            why = "Yosys runs out of room here. Does a loop make a very long chain of logic?"
            raise self._source.error(0, why) from None
        module = json.loads(text)["modules"][self._name]
        _refuse_unbuildable(self._source, list(module["cells"].values()), module["ports"])
        return module, rtlil


def _without_stateless_outputs(graph: BitGraph) -> tuple[list[str], Json]:
    """Returns the names of the outputs that are worth leaving out, and the module without them."""
    module, left_out = graph.module, []
    for name, port in graph.ports.items() if len(graph.cells) > _MUCH_LOGIC else ():
        cells = graph.cells_behind(port["bits"]) if port["direction"] == "output" else []
        if len(cells) > _MUCH_LOGIC and not any(_HAS_STATE.match(cell["type"]) for cell in cells):
            left_out.append(name)
    if not left_out:
        return [], module
    ports = dict(graph.ports)
    for name in left_out:
        ports[name] = ports[name] | {"bits": ["0"] * len(ports[name]["bits"])}
    own = [cell for cell in graph.cells if _HAS_STATE.match(cell["type"])]
    ends = [
        *(port["bits"] for port in ports.values()),
        *(bits for one in own for bits in one["connections"].values()),
    ]
    kept = set(map(id, [*own, *graph.cells_behind(bit for bits in ends for bit in bits)]))
    others = {name: cell for name, cell in module["cells"].items() if id(cell) in kept}
    nets = {
        name: net
        for name, net in module["netnames"].items()
        if name not in left_out and (not net["hide_name"] or net["attributes"].get("init"))
    }
    return left_out, module | {"ports": ports, "cells": others, "netnames": nets}


def _read(source: Source, findings: Findings, cells: str) -> Json:
    # The reader flattens all but the modules that have an `inout`.
    script = (
        f"{cells}{_READ}; flatten; delete t:$scopeinfo; select *; write_json -selected raw.json"
    )
    with workspace({**source.files, "design.sv": source.text(), "read.ys": script}) as folder:
        try:
            run_tool("yosys", ["-q", "read.ys"], folder, own=False, seconds=files.MAX_SECONDS)
        except TimeoutError:
            raise InputError(
                f"reading {source.places[0].path} takes more than {files.MAX_SECONDS} s, which is "
                f"the limit. Is a loop or a memory very long?"
            ) from None
        except ToolError as error:
            report = folder / "errors.json"
            text = report.read_text("utf-8", "replace") if report.exists() else ""
            raise _refusal(source, findings, json.loads(text or "[]"), error) from None
        [module] = json.loads((folder / "raw.json").read_bytes())["modules"].values()
    return dict(module)


def _refusal(
    source: Source, findings: Findings, reports: list[Json], error: ToolError
) -> InputError:
    """Words the first error of Yosys's reader with the user's own lines."""

    def token(report: Json) -> int:
        return int(report.get("location", ":1").split(":")[1]) - 1

    first = next((n for n, report in enumerate(reports) if report["severity"] == "error"), None)
    if first is None:
        if findings.reals:
            return source.error(findings.reals[0], reals.ADVICE)
        line = re.search(r"design\.sv:(\d+)", error.log)
        return source.error(int(line[1]) - 1 if line else 0, "Yosys cannot build this")
    message = reports[first]["message"]
    for plain, name in findings.missing_files.items():
        if plain in message:
            message = files.no_such_file(name)
    if "unroll limit" in message:
        message = f"this loop does not end within {MAX_ROUNDS:,} rounds, which is the limit"
    if "multiple asynchronous loads" in message:
        message = _TWO_LOADS
    if message == "unsupported language feature":
        word = source.tokens[token(reports[first])].strip("\\ ")
        message = f"Yosys cannot build this use of {word}. Write it in a plainer way"
    if "'real'" in message or "$rtoi" in message:
        message = reals.ADVICE
    for note in reports[first].get("notes", ())[:1]:
        if "location" in note and token(note) != token(reports[first]):
            message += f" ({source.places[token(note)]}: {note['message']})"
    return source.error(token(reports[first]), message)


def _ports(module: Json, raw: Json, family: Family | None) -> dict[str, Port]:
    pads = {
        bit
        for cell in module["cells"].values()
        for port, bits in cell["connections"].items()
        if family and re.fullmatch(family.pad_ports, f"{cell['type']}.{port}")
        for bit in bits
    }
    ports = {}
    # In the order of their declarations.
    for name in sorted(raw["ports"], key=lambda n: token_of(raw["netnames"].get(n, _LAST)) or 0):
        port = module["ports"][name]
        indices = range(port.get("offset", 0), port.get("offset", 0) + len(port["bits"]))
        indices = indices[::-1] if port.get("upto") else indices
        ports[name] = Port(port["direction"], indices, not pads.isdisjoint(port["bits"]))
    return ports


_LAST = {"attributes": {"src": f":{2**31}"}}


def _refuse_unbuildable(source: Source, cells: Sequence[Json], ports: Json) -> None:
    pads = {bit for port in ports.values() for bit in port["bits"]}
    for cell in cells:
        kind, ends = cell["type"], cell["connections"]
        if kind.startswith(("$dffsr", "$aldff")):
            raise InputError(f"{_place_of(source, cell)}: {_TWO_LOADS}")
        # A z inside the design floats in a simulator, and is a level in synthesis.
        is_inner = kind in ("$tribuf", "$_TBUF_") and not pads.issuperset(ends["Y"])
        is_logic = kind.startswith("$") and kind not in ("$eqx", "$nex")
        if is_inner or (is_logic and any("z" in bits for bits in ends.values())):
            raise InputError(f"{_place_of(source, cell)}: {INNER_Z}")


def _place_of(source: Source, cell: Json) -> str:
    return str(source.places[token_of(cell) or 0])
