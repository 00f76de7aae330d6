"""Synthesis, place and route, and packing."""

import json
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from ws2812_sim.netlists.logic import Logic
from ws2812_sim.output import check_writable, replacing
from ws2812_sim.progress import announce
from ws2812_sim.toolchain.programs import ToolError, run_tool

from ..hardware import ice40
from ..hardware.catalogue import Board
from ..hardware.oscillator import UnknownClockError
from ..netlist.netlist import Netlist

_RESOURCES = {
    "ICESTORM_LC": "logic cells",
    "ICESTORM_RAM": "block RAMs",
    "ICESTORM_SPRAM": "SPRAM blocks",
    "SB_IO": "pins",
}
KEPT = ("top.pcf", "top.json", "top.routed.json", "top.rpt", "top.tim", "top.bin")


class BuildError(RuntimeError):
    """The design does not fit, is too slow, or does not verify."""


class TooLargeError(BuildError):
    """The design does not fit."""


@dataclass(frozen=True)
class ClockResult:
    name: str
    needed_mhz: float
    fmax_mhz: float


@dataclass(frozen=True)
class _Need:
    """How fast the logic on a clock must be. `nets` are the clock's names."""

    name: str
    hertz: Fraction
    nets: frozenset[str]


#: For each resource, how many are used and how many there are.
Usage = dict[str, tuple[int, int]]


def synthesise(netlist: Netlist, work: Path) -> str:
    """Returns the netlist for place-and-route, which it leaves in `work` as `top.json`."""
    for name, content in netlist.files.items():
        (work / name).parent.mkdir(parents=True, exist_ok=True)
        (work / name).write_bytes(content.encode() if isinstance(content, str) else content)
    (work / "top.ys").write_text(ice40.with_whole_tables(str(netlist.files["top.ys"])))
    announce("Synthesising")
    run_tool("yosys", ["-q", "-l", "top.rpt", "top.ys"], work)
    return (work / "top.json").read_text("utf-8")


def implement(netlist: Netlist, board: Board, folder: Path) -> tuple[Usage, list[ClockResult]]:
    """Leaves the `KEPT` files in `folder`; on failure, nothing."""
    check_folder(folder)
    with tempfile.TemporaryDirectory(prefix="ws2812-") as name:
        work = Path(name)
        needs = list(_needs(netlist, Logic.from_json(synthesise(netlist, work))))
        announce("Placing and routing")
        _constrain(work / "top.pcf", needs)
        log = _place_and_route(board, work)
        clocks = _checked(needs, json.loads((work / "report.json").read_text())["fmax"])
        announce("Packing the bitstream")
        run_tool("icepack", ["top.asc", "top.bin"], work)
        if netlist.flash:
            (work / "top.bin").write_bytes(netlist.flash.image((work / "top.bin").read_bytes()))
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as drafts:  # None takes its place until all are written.
            for kept in KEPT:
                shutil.copyfile(work / kept, drafts.enter_context(replacing(folder / kept)))
    return usage_in(log), clocks


def check_folder(folder: Path) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise ValueError(f"cannot write into {folder}: {existing} is not a folder")
    for kept in KEPT if folder.is_dir() else ():
        check_writable(folder / kept)


def usage_in(log: str) -> Usage:
    rows = re.findall(r"(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", log)
    return {_RESOURCES[k]: (int(used), int(there)) for k, used, there in rows if k in _RESOURCES}


def _needs(netlist: Netlist, synthesised: Logic) -> Iterator[_Need]:
    """For each clock whose frequency is known. That of the first LED pin is first."""
    circuit, clocks = netlist.gates
    gates, names = clocks.gates, dict[int, set[str]]()
    edges = {register.clock >> 1: register.clock for register in gates.registers.values()}
    for bit, literal in gates.nets.items():
        if literal >> 1 in edges:
            names.setdefault(literal >> 1, set()).update(circuit.logic.names_of(bit))
    sck = "sck" in netlist.link and circuit.input(netlist.inputs["sck"].pads[0])
    needs = []
    for variable, own in names.items():
        # Synthesis gives a net more names, and nextpnr may pick any of them.
        bits = {w.bits[0] for n, w in synthesised.wires.items() if n in own and len(w.bits) == 1}
        nets = frozenset(own).union(*map(synthesised.names_of, bits))
        if sck and gates.nets.get(sck) == 2 * variable:
            needs.append(_Need("SPI", netlist.spi_clock, nets))
        with suppress(UnknownClockError):
            clock = clocks.traced(edges[variable])
            name = "oscillator" if clock.divider == 1 else min(own, key=len, default="divided")
            name = "system" if clock == netlist.leds[0].clock else name
            needs.append(_Need(name, clock.hertz * (1 + clock.tolerance), nets))
    yield from sorted(needs, key=lambda need: need.name != "system")


def _constrain(pcf: Path, needs: list[_Need]) -> None:
    """A net's name is the user's text, so only a plain one goes into the file."""
    lines = [
        f"set_frequency {net} {float(need.hertz / 10**6)}\n"
        for need in needs
        for net in sorted(need.nets)
        if re.fullmatch(r"[\w.]+", net, re.ASCII) and net.count(".") < 3
    ]
    pcf.write_text(pcf.read_text() + "\n" + "".join(lines))


def _place_and_route(board: Board, work: Path) -> str:
    device = [board.device.nextpnr_option, "--package", board.package]
    files = ["--json", "top.json", "--pcf", "top.pcf", "--asc", "top.asc", "--log", "top.tim"]
    files += ["--write", "top.routed.json", "--report", "report.json"]
    timing = ["--freq", str(float(board.clock / 10**6)), "--timing-allow-fail"]
    try:
        return run_tool("nextpnr-ice40", [*device, *files, *timing], work)
    except ToolError as error:
        if missing := re.search(r"does not have a pin named '(\w+)'", error.log):
            package = board.platform.package
            raise ValueError(f"the {package} package has no I/O pin {missing[1]}") from None
        for resource, (used, there) in usage_in(error.log).items():
            # Cells share their clock enables in eights, so placement fails a little short of full.
            if used > there or (resource == "logic cells" and used > 0.85 * there):
                raise TooLargeError(
                    f"the design does not fit: the {board.device.name} has run out of {resource}. "
                    f"It needs {used}, and there are {there}"
                ) from None
        raise


def _checked(needs: list[_Need], fmax: Mapping[str, Mapping[str, float]]) -> list[ClockResult]:
    """A clock that is none of `needs` is held to whatever nextpnr was told or worked out."""
    clocks = []
    for net, result in fmax.items():
        name = re.sub(r"(_\$glb_\w+|\$SB_IO_\w+)+$", "", net)
        need = next((need for need in needs if name in need.nets), None)
        needed = float(need.hertz / 10**6) if need else result["constraint"]
        clock = ClockResult(
            need.name if need else name, round(needed, 3), round(result["achieved"], 2)
        )
        if clock.fmax_mhz < clock.needed_mhz:
            raise BuildError(
                f"timing is not met: the {clock.name} clock needs {clock.needed_mhz:g} MHz, "
                f"and the design reaches {clock.fmax_mhz:g} MHz"
            )
        clocks.append(clock)
    return sorted(clocks, key=lambda clock: clock.name != "system")
