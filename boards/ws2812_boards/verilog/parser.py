"""Has Yosys read a user's Verilog, with whichever of its two parsers takes it."""

import json
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ws2812.arguments import closest_name
from ws2812_sim.progress import announce
from ws2812_sim.toolchain.programs import ToolError, lay_out, run_tool
from ws2812_sim.toolchain.rtlil import ZERO_MEMORIES

from ..families import Family
from . import reals
from .sources import DEFINES, IDENTIFIER, Sources

#: The name that the user's top module is given.
MODULE = "ws2812_verilog"
#: The longest that one of the parsers may take.
MAX_SECONDS = 60

_SLANG = (
    "read_slang -j 1 --single-unit --allow-use-before-declare --relax-enum-conversions "
    "--allow-merging-ansi-ports --allow-dup-initial-drivers --ignore-timing --ignore-assertions "
    "--unroll-limit 100000 --timescale 1ns/1ps -D SYNTHESIS -f slang.txt"
)
_NUMBER = r"-?\d[\d_]*(\.\d+)?([eE][-+]?\d+)?|\d*'[sS]?[bodhBODH][\da-fA-F_]+"
_REAL = r"-?\d+(\.\d+|(\.\d+)?[eE][-+]?\d+)"
_FINISH = "; ".join(
    [
        "tribuf; proc -norom -noopt; delete t:$print t:$check",
        # Where there is no initial value, Yosys would take whichever saves it a cell.
        "opt_dff -keepdc -nodffe -nosdff t:$aldff t:$aldffe; zinit -all t:$*dff*",
        f"opt_clean; {ZERO_MEMORIES}",
    ]
)
_TWO_DRIVERS = "a signal that is set here is also set somewhere else. Set it in one block only"
# Yosys's own parser only warns of these, and then builds another design.
_MISREAD = re.compile(
    r"(?m)^(ws2812_\S+?:\d+)\S* Warning: "
    r"(?:Replacing floating point parameter|Identifier `\\(\w+\.\S+)' is implicitly)"
)


@dataclass(frozen=True)
class Port:
    """`direction` is "input", "output" or "inout". `indices` has each bit's own, lowest first."""

    direction: str
    indices: Sequence[int]
    has_pad_cell: bool


@dataclass(frozen=True)
class Parsed:
    """`rtlil` has the module `MODULE`, with no others left in it but vendor cells."""

    rtlil: str
    ports: Mapping[str, Port]
    #: The user's file and line for each.
    latches: Sequence[str]


def top_of(sources: Sources, named: str | None) -> str:
    """The module of the first file that no other uses."""
    modules, file = sources.modules(), sources.paths[sources.units[0]]
    if not modules and not named:
        raise ValueError(f"{file} has no module, or none that ends with endmodule")
    designs = [
        name for name, (_, code) in modules.items() if re.search(r"\b(output|inout)\b", code)
    ]
    if named:
        tops = [named if named in modules else closest_name(named, modules, "module")]
    else:
        own = [name for name in modules if modules[name][0] == sources.units[0]]
        words = {name: set(re.findall(IDENTIFIER, modules[name][1])) - {name} for name in designs}
        used = set().union(*words.values())
        tops = [name for name in own if name in designs and name not in used]
        tops = tops or [name for name in own if name in designs] or own or list(modules)
    if tops[0] not in designs:
        place = sources.place_of(rf"\bmodule\s+{re.escape(tops[0])}\b")
        raise ValueError(
            f"{place}: {tops[0]} has no outputs, so it looks like a testbench. Give the module "
            f"that it tests, which needs none"
        )
    if len(tops) > 1:
        raise ValueError(f"the top module could be {' or '.join(tops)}. Name it: {file}:{tops[0]}")
    return tops[0]


def parse(sources: Sources, top: str, parameters: Mapping[str, object], family: Family) -> Parsed:
    values = {name: _literal(sources, name, value) for name, value in parameters.items()}
    _require_parameters(sources, top, list(values))
    # Only an instance can give a parameter a real or a signed value.
    overrides = ", ".join(f".{name}({value})" for name, value in values.items())
    wrapper = f"module ws2812_wrapper; {top} #({overrides}) own (); endmodule\n"
    # That parser passes on six decimals of a real number. A name like the user's gets it refused.
    reals_given = [float(text) for text in values.values() if re.fullmatch(_REAL, text)]
    is_exact = all(float(f"{number:f}") == number for number in reals_given)
    file = "wrapper.v" if is_exact else "ws2812_parameters.v"
    unwrap = (
        f"{family.read_cells}; hierarchy -check -top ws2812_wrapper; delete ws2812_wrapper; "
        f"hierarchy -auto-top"
    )
    finish = (
        f"{_FINISH}; setattr -unset keep_hierarchy; setattr -mod -unset keep_hierarchy; flatten; "
        f"delete t:$scopeinfo; opt_clean; rename -top {MODULE}; select {MODULE}; "
        f"write_rtlil -selected out.il; write_json -selected out.json"
    )
    options = [f"--top {top}"]
    options += [re.sub(r"""['"\\]""", r"\\\g<0>", f"-G {n}={value}") for n, value in values.items()]
    rtlil, text = _read(
        sources,
        {file: wrapper, "slang.txt": "\n".join(options)},
        f"read_verilog {file}; {unwrap}; {finish}",
        f"{family.read_cells}; {_SLANG}",
        f"hierarchy -top {top}; {finish}",
        ["out.il", "out.json"],
    )
    module, ports = json.loads(text)["modules"][MODULE], {}
    pads = {
        bit
        for cell in module["cells"].values()
        for port, bits in cell["connections"].items()
        if re.fullmatch(family.pad_ports, f"{cell['type']}.{port}")
        for bit in bits
    }
    for name, port in module["ports"].items():
        indices = range(port.get("offset", 0), port.get("offset", 0) + len(port["bits"]))
        indices = indices[::-1] if port.get("upto") else indices
        ports[name] = Port(port["direction"], indices, not pads.isdisjoint(port["bits"]))
    cells = list(module["cells"].values())
    _refuse_unbuildable(sources, cells)
    _refuse_inner_releases(sources, cells, module["ports"])
    latches = [_place_of(sources, cell) for cell in cells if cell["type"] == "$dlatch"]
    return Parsed(rtlil, ports, list(dict.fromkeys(latches)))


def _refuse_unbuildable(sources: Sources, cells: Sequence[dict[str, Any]]) -> None:
    """Of two drivers, synthesis may pick one in silence."""
    driven = set[int]()
    for cell in cells:
        if cell["type"].startswith(("$dffsr", "$aldff")):
            raise ValueError(
                f"{_place_of(sources, cell)}: this register can be set to more than one value "
                f"without its clock, which an FPGA's cannot"
            )
        if cell["type"].startswith("$") and cell["type"] != "$tribuf":
            outputs = (port for port, way in cell["port_directions"].items() if way == "output")
            bits = {bit for port in outputs for bit in cell["connections"][port]}
            if bits & (driven | {"0", "1"}):
                raise ValueError(f"{_place_of(sources, cell)}: {_TWO_DRIVERS}")
            driven |= bits - {"x"}


def _refuse_inner_releases(
    sources: Sources, cells: Sequence[dict[str, Any]], ports: dict[str, Any]
) -> None:
    """Synthesis would put a level in place of such a `z`, where a simulator lets the pin float."""
    pads = {bit for port in ports.values() for bit in port["bits"]}
    for cell in cells:
        ends = cell["connections"]
        is_inner = cell["type"] == "$tribuf" and not pads.issuperset(ends["Y"])
        is_logic = cell["type"].startswith("$") and cell["type"] not in ("$eqx", "$nex")
        if is_inner or (is_logic and any("z" in bits for bits in ends.values())):
            raise ValueError(
                f"{_place_of(sources, cell)}: this z cannot be built. Release a port in one step, "
                f"as in: assign pin = enable ? value : 1'bz. If it is only read, make it an input"
            )


def _place_of(sources: Sources, cell: dict[str, Any]) -> str:
    places = re.findall(r"ws2812_file\S+?:\d+", cell["attributes"].get("src", ""))
    return sources.in_users_terms(places[0] if places else sources.units[0])


def linked(rtlil: str, sources: Sources, family: Family) -> str:
    """An Amaranth design, with the modules for its instances."""
    used = [f"--top {name}" for name in sources.modules() if f"cell \\{name} " in rtlil]
    finish = (
        f"read_rtlil top.il; hierarchy -top top; {_FINISH}; select *; write_rtlil -selected out.il"
    )
    files = {"top.il": rtlil, "slang.txt": "\n".join(used)}
    return _read(sources, files, finish, f"{family.read_cells}; {_SLANG}", finish, ["out.il"])[0]


def _read(
    sources: Sources,
    files: Mapping[str, str],
    after_verilog: str,
    slang: str,
    after_slang: str,
    results: Sequence[str],
) -> list[str]:
    announce("Reading the Verilog")
    units = " ".join([DEFINES, *sources.units])
    scripts = [f"read_verilog -defer {mode}{units}; {after_verilog}" for mode in ("", "-sv ")]
    by_slang = f"{slang} {units}; {after_slang}"
    scripts = [by_slang, scripts[1]] if sources.has_systemverilog else [*scripts, by_slang]
    logs = []
    for script in scripts:
        log, texts = _attempt(sources, files, script, results)
        # Yosys stops after the first module that has one, so there may be more.
        mended = set[reals.Place]()
        while places := reals.roundings(log):
            dump = script.partition(";")[0].replace("-defer", "-defer -dump_ast1 -no_dump_ptr", 1)
            tree = _attempt(sources, files, dump, [], quiet="")[0]
            if places <= mended:
                reals.refuse_roundings(sources, tree, places)
                break
            reals.make_comparisons_whole(sources, tree, places - mended)
            mended |= places
            log, texts = _attempt(sources, files, script, results)
        if conflict := re.search(r"Driver-driver conflict for \\(\S+)", log):
            name = re.escape(conflict[1].rpartition(".")[2])
            raise ValueError(f"{sources.place_of(name + r'[^;=]*=')}: {_TWO_DRIVERS}")
        if texts and not _MISREAD.search(log):
            return texts
        logs.append(log)
    complaints = [text for log in logs for text in _complaints(sources, log)]
    # Yosys's own parser calls whatever it does not know a syntax error.
    complaints.sort(key=lambda text: "syntax error" in text)
    raise ValueError(complaints[0] if complaints else f"cannot read {sources.place_of('module')}")


def _attempt(
    sources: Sources,
    files: Mapping[str, str],
    script: str,
    results: Sequence[str],
    quiet: str = "-q",
) -> tuple[str, list[str]]:
    """What Yosys prints, and the `results` if it succeeds."""
    with tempfile.TemporaryDirectory(prefix="ws2812-") as name:
        work = Path(name)
        lay_out({**sources.files, **files, "read.ys": script}, work)
        arguments = [*quiet.split(), "read.ys"]
        try:
            log = run_tool("yosys", arguments, work, own=False, seconds=MAX_SECONDS)
        except ToolError as error:
            return error.log, []
        except TimeoutError:
            raise ValueError(
                f"reading {sources.paths[sources.units[0]]} takes more than {MAX_SECONDS} s, which "
                f"is the limit. Is a loop or a memory very long?"
            ) from None
        return log, [(work / result).read_text("utf-8", "replace") for result in results]


def _complaints(sources: Sources, log: str) -> Iterator[str]:
    """In the user's terms, with their file and line."""
    if (
        found := re.search(
            r"(?i)(?:can't|can not|failed to) open (?:include )?file [`'](.*?)[`']", log
        )
    ) or (found := re.search(r"error: '(.*?)': No such file", log)):
        yield _missing_file(sources, found[1])
    elif found := re.search(r"error: unknown module '(.*?)'|Module `\\(.*?)' referenced", log):
        place = sources.place_of(rf"(?<![\w$]){re.escape(name := found[1] or found[2])}(?![\w$])")
        yield f"{place}: nothing defines the module {name}. Give its file with `sources`"
    elif found := re.search(r'(?s)"type": "real".*?Source line (\S+?:\d+)', log):
        yield reals.advice(sources.in_users_terms(found[1]))
    elif found := _MISREAD.search(log):
        what = f"the name {found[2]}" if found[2] else "a real number as an instance's parameter"
        yield sources.in_users_terms(f"{found[1]}: Yosys cannot build {what} in this design")
    elif found := re.search(r"(?m)^(ws2812_\S+?:\d+)\S*: (?:ERROR|error): (.*)", log):
        yield sources.in_users_terms(f"{found[1]}: {found[2]}")
    elif found := re.search(r"(?im)^.*error: (.*)", log):
        line = re.search(r'(?:\\src "|Source line )(ws2812_\S+?:\d+)', log)
        place = line[1] if line else sources.units[0]
        reason = re.sub(r" (at|in) /\S+.*|[`\\]", "", found[1])
        yield sources.in_users_terms(f"{place}: Yosys cannot build this: {reason}")


def _missing_file(sources: Sources, name: str) -> str:
    place = sources.place_of(re.escape(f'"{name}"'))
    return f"{place}: there is no file {name}. Give its folder with `includes`"


def _require_parameters(sources: Sources, top: str, names: Sequence[str]) -> None:
    """Slang would ignore a name that it does not know."""
    code = sources.modules()[top][1]
    if "`include" in code:
        code += "".join(sources.code(name) for name in sources.paths if name not in sources.units)
    lists = re.findall(r"\bparameter\b((?:(?!\b(?:localparam|parameter)\b)[^;])*)", code)
    lists += re.findall(r"^\s*#\s*\(((?:(?!\b(?:localparam|parameter|input)\b)[^;])*)", code)
    known = [name for text in lists for name in re.findall(rf"({IDENTIFIER})\s*=(?!=)", text)]
    for name in names:
        if name not in known:
            place = sources.place_of(rf"\bmodule\s+{re.escape(top)}\b")
            others = ", ".join(dict.fromkeys(known)) or "none"
            raise ValueError(f"{place}: {top} has no parameter {name}. It has {others}")


def _literal(sources: Sources, name: str, value: object) -> str:
    """A number stays one, and anything else becomes a string."""
    text = str(int(value) if isinstance(value, bool) else value).strip()
    if re.fullmatch("0[xb][0-9a-f_]+", text, re.IGNORECASE):
        text = str(int(text, 0))
    if re.fullmatch(r"\d[\d_]*", text) and (number := int(text.replace("_", ""))) >= 2**31:
        return f"{number.bit_length()}'d{number}"
    if re.fullmatch(_NUMBER, text):
        return text
    if re.match(r"-?\d", text) and not re.search(r"\.[A-Za-z]\w*$", text):
        raise ValueError(
            f"{name} cannot be {text}: write a number as Verilog does, or quote a string"
        )
    plain = sources.with_plain_names('"' + text.strip('"') + '"')[1:-1]
    letters = (
        chr(n) if re.fullmatch(rb"[\w.]", bytes([n])) else f"\\{n:03o}" for n in plain.encode()
    )
    return f'"{"".join(letters)}"'
