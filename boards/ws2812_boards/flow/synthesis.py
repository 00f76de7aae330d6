"""This runs synthesis, place-and-route and the packer."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any, cast

from ws2812 import InputError
from ws2812_sim.circuits.logic import Logic
from ws2812_sim.netlist.netlist import Netlist
from ws2812_sim.output import OutputFolder
from ws2812_sim.progress import announce
from ws2812_sim.tools import ToolError, command_for, run_tool, workspace, write_for_tool
from ws2812_sim.verdict import ExitStatus, JudgedError

from ..families import Family
from ..frontend.board_top import BoardNetlist
from .timing_check import ClockResult, constrain, doubtful_holds, needs_of, results, timing_warnings

_NETLISTS_AND_LOGS = ("top.json", "top.routed.json", "top.rpt", "top.tim")
# ABC's check of its own result changes nothing, and crashes on some ordinary designs.
_NO_SELF_CHECK = "scratchpad -set abc9.verify false\n"
_OPEN_DRAIN = "(?i)OPEN_?DRAIN"


class BuildError(JudgedError, RuntimeError):
    """The design does not fit, is too slow, has a wrong LED pin, or does not verify."""

    status = ExitStatus.FAILED


#: For each resource, how many are used and how many there are.
Usage = dict[str, tuple[int, int]]


def synthesise(netlist: Netlist, work: Path) -> str:
    """Returns the netlist for place-and-route, which it leaves in `work` as `top.json`."""
    family = cast(Family, netlist.library)
    script = _NO_SELF_CHECK + family.script(str(netlist.files["top.ys"]))
    for name, content in {**netlist.files, **family.techmap_files(), "top.ys": script}.items():
        write_for_tool(work / name, content)
    announce("Synthesising")
    run_tool("yosys", ["-q", "-l", "top.rpt", "top.ys"], work)
    synthesised = family.synthesised((work / "top.json").read_text("utf-8"))
    write_for_tool(work / "top.json", synthesised)
    if re.search(_OPEN_DRAIN, synthesised):
        _refuse_open_drains(netlist, json.loads(synthesised)["modules"]["top"])
    return synthesised


def _refuse_open_drains(netlist: Netlist, top: dict[str, Any]) -> None:
    """Refuses an LED pin that an attribute makes open drain, which no model of a cell would see."""
    for led in netlist.leds:
        net = top["ports"][led.pad[0]]["bits"][led.pad[1]]
        holders = [wire for wire in top["netnames"].values() if net in wire["bits"]]
        for cell in top["cells"].values():
            if any(net in bits for bits in cell["connections"].values()):
                holders.append(cell)
        for name, value in (pair for one in holders for pair in one["attributes"].items()):
            if re.search(_OPEN_DRAIN, name) and "OFF" not in f"{name}{value}".upper():
                raise InputError(f"{name} makes {led.signal} open drain, so it cannot drive a high")


def implement(netlist: BoardNetlist, folder: Path) -> tuple[Usage, list[ClockResult], list[str]]:
    """Leaves the bitstream, its constraints, netlists and logs in `folder`; on failure, nothing.

    The last result is warnings about timing.
    """
    board, family = netlist.board, netlist.board.family
    plan = json.loads(netlist.files["build_top.json"])["commands"]
    route, pack = map(family.command, plan[1:3])
    for tool, *_ in (route, pack):
        command_for(tool)
    with workspace({}) as work:
        logic = Logic.from_json(synthesise(netlist, work))
        needs = list(needs_of(netlist, board, logic))
        announce("Placing and routing")
        constrain(work / family.constraints, needs, family)
        log = _place_and_route(route, netlist, work)
        clocks, assumptions = results(needs, json.loads((work / "report.json").read_text())["fmax"])
        for clock in clocks:
            if clock.fmax_mhz < clock.needed_mhz:
                raise BuildError(
                    f"timing is not met: the {clock.name} clock needs {clock.needed_mhz:g} MHz, "
                    f"and the design reaches {clock.fmax_mhz:g} MHz"
                )
        if short := doubtful_holds(log, family):
            raise BuildError(
                f"timing is not met: nextpnr finds {short} paths that miss a hold time. A clock "
                f"that comes from logic may need a global buffer"
            )
        announce("Packing the bitstream")
        run_tool(pack[0], pack[1:], work)
        if netlist.flash:
            bitstream = work / family.bitstream
            bitstream.write_bytes(netlist.flash.image(bitstream.read_bytes()))
        products = {name: (work / name).read_bytes() for name in _kept(family)}
    OutputFolder(folder).write(products)
    netlist.products.update(digest(name, content) for name, content in products.items())
    return usage_in(log, family), clocks, [*assumptions, *timing_warnings(logic, family)]


def digest(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + b"\0" + content).digest()


def check_folder(folder: Path, family: Family) -> None:
    """Refuses a folder in which a build would replace a file of the user's."""
    OutputFolder(folder).check(_kept(family))


def usage_in(log: str, family: Family) -> Usage:
    rows = {kind: counts for kind, *counts in re.findall(r"(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", log)}
    found = ((name, rows[kind]) for kind, name in family.resources.items() if kind in rows)
    return {name: (int(used), int(there)) for name, (used, there) in found}


def _kept(family: Family) -> tuple[str, ...]:
    return family.constraints, *_NETLISTS_AND_LOGS, family.bitstream


def _place_and_route(planned: list[str], netlist: BoardNetlist, work: Path) -> str:
    board = netlist.board
    tool, *arguments = (word for word in planned if word != "--quiet")
    ours = {
        "--write": ["top.routed.json"],
        "--report": ["report.json"],
        "--freq": [str(float(board.clock / 10**6))],
        "--timing-allow-fail": [],
    }
    for option in sorted(ours.keys() - {word.partition("=")[0] for word in planned}):
        arguments += [option, *ours[option]]
    try:
        return run_tool(tool, arguments, work)
    except ToolError as error:
        if missing := re.search(board.family.no_such_pin, error.log):
            package = board.platform.package
            raise InputError(f"the {package} package has no I/O pin {missing[1]}") from None
        for resource, (used, there) in usage_in(error.log, board.family).items():
            # Cells share their clock enables in eights, so placement fails a little short of full.
            if used > there or (resource == "logic cells" and used > 0.85 * there):
                cure = "Leave out colour stages or lanes" if netlist.stores else "Make it smaller"
                raise BuildError(
                    f"the design does not fit: the {board.device.name} has run out of {resource}. "
                    f"It needs {used}, and there are {there}. {cure}, "
                    f"or use a board with a larger FPGA"
                ) from None
        raise
