"""Yosys reads a user's Verilog here, with whichever of its two parsers takes it."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ws2812.arguments import InputError, closest_name
from ws2812_sim.circuits.rtlil import ZERO_MEMORIES
from ws2812_sim.progress import announce
from ws2812_sim.tools import ToolError, run_yosys

from ..families import Family
from . import verilog_reals as reals
from . import verilog_refusals as refusals
from .verilog_sources import DEFINES, IDENTIFIER, VerilogSources

_NUMBER = r"-?\d[\d_]*(\.\d+)?([eE][-+]?\d+)?|\d*'[sS]?[bodhBODH][\da-fA-F_]+"
_REAL = r"-?\d+(\.\d+|(\.\d+)?[eE][-+]?\d+)"
#: The name that the user's top module is given.
MODULE = "ws2812_verilog"
#: The longest that one of the parsers may take.
MAX_SECONDS = 60

_SLANG = (
    "read_slang -j 1 --single-unit --allow-use-before-declare --relax-enum-conversions "
    "--allow-merging-ansi-ports --allow-dup-initial-drivers --ignore-timing --ignore-assertions "
    "--unroll-limit 100000 --timescale 1ns/1ps -D SYNTHESIS -f slang.txt"
)
_RESULTS = ("out.il", "out.json")
_FINISH = "; ".join(
    [
        "tribuf; proc -norom -noopt; delete t:$print t:$check",
        "opt_dff -keepdc -nodffe -nosdff t:$aldff t:$aldffe",
        # Where there is no initial value, Yosys would take whichever saves it a cell. An ECP5 or a
        # Gowin can only start a register that has an asynchronous reset at that reset's value.
        "zinit -all t:$dff t:$dffe t:$sdff*",
        f"opt_clean; {ZERO_MEMORIES}",
    ]
)


class Parameters:
    """This gives the top module's parameters to Yosys in a `wrapper`, and to slang as options."""

    def __init__(self, sources: VerilogSources, top: str, given: Mapping[str, object]) -> None:
        values = {name: _literal(sources, name, value) for name, value in given.items()}
        _require_parameters(sources, top, list(values))
        # Only an instance can give a parameter a real or a signed value.
        overrides = ", ".join(f".{name}({value})" for name, value in values.items())
        self.wrapper = f"module ws2812_wrapper; {top} #({overrides}) own (); endmodule\n"
        # It keeps six decimals of a real number, with a warning that counts in a file so named.
        reals = [float(text) for text in values.values() if re.fullmatch(_REAL, text)]
        is_exact = all(float(f"{number:f}") == number for number in reals)
        self.wrapper_name = "wrapper.v" if is_exact else "ws2812_parameters.v"
        options = [f"--top {top}", *(f"-G {name}={value}" for name, value in values.items())]
        self.slang_options = re.sub(r"""['"\\]""", r"\\\g<0>", "\n".join(options))


def _require_parameters(sources: VerilogSources, top: str, names: Sequence[str]) -> None:
    """Refuses a name that is no parameter of the top module, which slang would ignore."""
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
            raise InputError(f"{place}: {top} has no parameter {name}. It has {others}")


def _literal(sources: VerilogSources, name: str, value: object) -> str:
    """Writes a value in Verilog. A number stays one, and anything else becomes a string."""
    text = str(int(value) if isinstance(value, bool) else value).strip()
    if re.fullmatch("0[xb][0-9a-f_]+", text, re.IGNORECASE):
        text = str(int(text, 0))
    if re.fullmatch(r"\d[\d_]*", text) and (number := int(text.replace("_", ""))) >= 2**31:
        return f"{number.bit_length()}'d{number}"
    if re.fullmatch(_NUMBER, text):
        return text
    if re.match(r"-?\d", text) and not re.search(r"\.[A-Za-z]\w*$", text):
        raise InputError(
            f"{name} cannot be {text}: write a number as Verilog does, or quote a string"
        )
    plain = sources.with_plain_names('"' + text.strip('"') + '"')[1:-1]
    letters = (
        chr(n) if re.fullmatch(rb"[\w.]", bytes([n])) else f"\\{n:03o}" for n in plain.encode()
    )
    return f'"{"".join(letters)}"'


@dataclass(frozen=True)
class Port:
    """A port is an "input", "output" or "inout". `indices` has each bit's number, lowest first."""

    direction: str
    indices: Sequence[int]
    has_pad_cell: bool


@dataclass(frozen=True)
class ParsedModule:
    """This is the design as one flat module in `rtlil`, named `MODULE`, with its vendor cells."""

    rtlil: str
    ports: Mapping[str, Port]
    #: The user's file and line for each.
    latches: Sequence[str]
    #: Whether any register is set to 1 without its clock.
    has_presets: bool


def top_of(sources: VerilogSources, named: str | None) -> str:
    """Returns the module of the first file that no other uses."""
    modules, file = sources.modules(), sources.paths[sources.units[0]]
    if not modules and not named:
        raise InputError(f"{file} has no module, or none that ends with endmodule")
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
        raise InputError(
            f"{place}: {tops[0]} has no outputs, so it looks like a testbench. Give the module "
            f"that it tests, which needs none"
        )
    if len(tops) > 1:
        raise InputError(f"the top module could be {' or '.join(tops)}. Name it: {file}:{tops[0]}")
    return tops[0]


def parse(
    sources: VerilogSources, top: str, parameters: Mapping[str, object], family: Family
) -> ParsedModule:
    given = Parameters(sources, top, parameters)
    unwrap = (
        f"{family.read_cells}; hierarchy -check -top ws2812_wrapper; delete ws2812_wrapper; "
        f"hierarchy -auto-top"
    )
    finish = (
        f"{_FINISH}; setattr -unset keep_hierarchy; setattr -mod -unset keep_hierarchy; flatten; "
        f"delete t:$scopeinfo; opt_clean; rename -top {MODULE}; select {MODULE}; "
        f"write_rtlil -selected out.il; write_json -selected out.json"
    )
    rtlil, text = _read(
        sources,
        {given.wrapper_name: given.wrapper, "slang.txt": given.slang_options},
        f"read_verilog {given.wrapper_name}; {unwrap}; {finish}",
        f"{family.read_cells}; {_SLANG}",
        f"hierarchy -top {top}; {finish}",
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
    refusals.refuse_unbuildable(sources, module)
    resets = (cell["parameters"].get("ARST_VALUE", "") for cell in module["cells"].values())
    return ParsedModule(rtlil, ports, refusals.latches_of(sources, module), "1" in "".join(resets))


def linked(rtlil: str, sources: VerilogSources, family: Family) -> str:
    """Returns an Amaranth design, with the modules for its instances."""
    used = [f"--top {name}" for name in sources.modules() if f"cell \\{name} " in rtlil]
    finish = (
        f"read_rtlil top.il; hierarchy -top top; {_FINISH}; select *; "
        f"write_rtlil -selected out.il; write_json -selected out.json"
    )
    files = {"top.il": rtlil, "slang.txt": "\n".join(used)}
    whole, text = _read(sources, files, finish, f"{family.read_cells}; {_SLANG}", finish)
    for module in json.loads(text)["modules"].values():
        refusals.refuse_unbuildable(sources, module)
    return whole


def _read(
    sources: VerilogSources,
    files: Mapping[str, str],
    after_verilog: str,
    slang: str,
    after_slang: str,
) -> list[str]:
    """Returns the design as RTLIL and as JSON."""
    announce("Reading the Verilog")
    units = " ".join([DEFINES, *sources.units])
    scripts = [f"read_verilog -defer {mode}{units}; {after_verilog}" for mode in ("", "-sv ")]
    by_slang = f"{slang} {units}; {after_slang}"
    scripts = [by_slang, scripts[1]] if sources.has_systemverilog else [*scripts, by_slang]
    logs = []
    for script in scripts:
        log, texts = _attempt(sources, files, script, _RESULTS)
        # Yosys stops after the first module that has one, so there may be more.
        mended = set[reals.Place]()
        while places := reals.roundings(log):
            dump = script.partition(";")[0].replace("-defer", "-defer -dump_ast1 -no_dump_ptr", 1)
            tree = _attempt(sources, files, dump, [])[0]
            if places <= mended:
                reals.refuse_roundings(sources, tree, places)
                break
            reals.make_comparisons_whole(sources, tree, places - mended)
            mended |= places
            log, texts = _attempt(sources, files, script, _RESULTS)
        refusals.refuse_conflicts(sources, log)
        if texts and not refusals.MISREAD.search(log):
            return texts
        logs.append(log)
    complaints = [text for log in logs for text in refusals.complaints(sources, log)]
    # Yosys's own parser calls whatever it does not know a syntax error.
    complaints.sort(key=lambda text: "syntax error" in text)
    raise InputError(complaints[0] if complaints else f"cannot read {sources.place_of('module')}")


def _attempt(
    sources: VerilogSources, files: Mapping[str, str], script: str, results: Sequence[str]
) -> tuple[str, list[str]]:
    """Returns what Yosys prints, and the `results` if it succeeds. With none, it prints all."""
    try:
        files = {**sources.files, **files}
        return run_yosys(files, script, results, quiet=bool(results), seconds=MAX_SECONDS)
    except ToolError as error:
        return error.log, []
    except TimeoutError:
        raise InputError(
            f"reading {sources.paths[sources.units[0]]} takes more than {MAX_SECONDS} s, which "
            f"is the limit. Is a loop or a memory very long?"
        ) from None
