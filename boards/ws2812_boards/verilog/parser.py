"""Has Yosys read a user's Verilog, with whichever of its two parsers takes it."""

import json
import re
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ws2812.arguments import closest_name
from ws2812_sim.progress import announce
from ws2812_sim.toolchain.programs import ToolError, lay_out, run_tool
from ws2812_sim.toolchain.rtlil import ZERO_MEMORIES

from ..families import Family
from . import reals, refusals
from .parameters import Parameters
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
    #: Whether any register is set to 1 without its clock.
    has_presets: bool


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
    return Parsed(rtlil, ports, refusals.latches_of(sources, module), "1" in "".join(resets))


def linked(rtlil: str, sources: Sources, family: Family) -> str:
    """An Amaranth design, with the modules for its instances."""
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
    sources: Sources,
    files: Mapping[str, str],
    after_verilog: str,
    slang: str,
    after_slang: str,
) -> list[str]:
    """The design as RTLIL and as JSON."""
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
            tree = _attempt(sources, files, dump, [], quiet="")[0]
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
