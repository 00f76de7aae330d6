"""Synthesis, place and route, and packing."""

import json
import re
import shutil
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from ws2812_sim.output import replacing
from ws2812_sim.progress import announce
from ws2812_sim.toolchain.programs import ToolError, run_tool

from ..hardware.catalogue import Platform
from .plan import Plan
from .top import SLOW_CLOCK, Top

_RESOURCES = {
    "ICESTORM_LC": "logic cells",
    "ICESTORM_RAM": "block RAMs",
    "ICESTORM_SPRAM": "SPRAM blocks",
    "SB_IO": "pins",
}
_KEPT = ("top.pcf", "top.json", "top.rpt", "top.tim", "top.bin")


class BuildError(RuntimeError):
    """The design does not fit, is too slow, or does not verify."""


@dataclass(frozen=True)
class ClockResult:
    name: str
    needed_mhz: float
    fmax_mhz: float


#: For each resource, how many are used and how many there are.
Usage = dict[str, tuple[int, int]]


def synthesise(plan: Plan, folder: Path) -> tuple[Usage, list[ClockResult]]:
    """Leaves `top.bin`, `top.pcf`, the netlist and the logs in `folder`; on failure, nothing."""
    check_folder(folder)
    with tempfile.TemporaryDirectory(prefix="ws2812-") as name:
        work = Path(name)
        platform = plan.board.new_platform()
        slow = f"set_frequency {SLOW_CLOCK} {float(plan.timing.clock / 10**6)}"
        platform.prepare(Top(plan), "top", add_constraints=slow * (plan.divider > 1)).extract(work)
        announce("Synthesising")
        run_tool("yosys", ["-q", "-l", "top.rpt", "top.ys"], work)
        announce("Placing and routing")
        log = _place_and_route(plan, platform, work)
        clocks = _clocks(plan, json.loads((work / "report.json").read_text())["fmax"])
        for clock in clocks:
            if clock.fmax_mhz < clock.needed_mhz:
                raise BuildError(
                    f"timing is not met: the {clock.name} clock needs {clock.needed_mhz:g} MHz, "
                    f"and the design reaches {clock.fmax_mhz:g} MHz"
                )
        announce("Packing the bitstream")
        run_tool("icepack", ["top.asc", "top.bin"], work)
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as drafts:  # None takes its place until all are written.
            for kept in _KEPT:
                shutil.copyfile(work / kept, drafts.enter_context(replacing(folder / kept)))
    return usage_in(log), clocks


def check_folder(folder: Path) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise ValueError(f"cannot write into {folder}: {existing} is not a folder")


def usage_in(log: str) -> Usage:
    rows = re.findall(r"(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", log)
    return {_RESOURCES[k]: (int(used), int(there)) for k, used, there in rows if k in _RESOURCES}


def _place_and_route(plan: Plan, platform: Platform, work: Path) -> str:
    device = [platform._nextpnr_device_options[platform.device], "--package", plan.board.package]
    files = ["--json", "top.json", "--pcf", "top.pcf", "--asc", "top.asc", "--log", "top.tim"]
    timing = ["--freq", str(float(plan.board.clock / 10**6)), "--timing-allow-fail"]
    try:
        return run_tool(
            "nextpnr-ice40", [*device, *files, *timing, "--report", "report.json"], work
        )
    except ToolError as error:
        if missing := re.search(r"does not have a pin named '(\w+)'", error.log):
            raise ValueError(
                f"the {platform.package} package has no I/O pin {missing[1]}"
            ) from None
        for resource, (used, there) in usage_in(error.log).items():
            # Cells share their clock enables in eights, so placement fails a little short of full.
            if used > there or (resource == "logic cells" and used > 0.85 * there):
                raise BuildError(
                    f"the design does not fit: the {platform.device} has run out of {resource}. "
                    f"It needs {used}, and there are {there}. Leave out colour stages or lanes, "
                    f"or use a UP5K or 8K board"
                ) from None
        raise


def _clocks(plan: Plan, fmax: dict[str, dict[str, float]]) -> list[ClockResult]:
    """The design's own clock comes first."""
    fast_end = 1 + plan.timing.tolerance
    clocks = []
    for net, result in fmax.items():
        if "sck" in plan.pins and re.search("sck|spi|transfer", net):
            name, needed = "SPI", plan.spi_clock
        elif plan.divider > 1 and result["constraint"] < 0.75 * plan.board.clock / 10**6:
            name, needed = "system", plan.timing.clock * fast_end
        else:
            name, needed = (
                "oscillator" if plan.divider > 1 else "system",
                plan.board.clock * fast_end,
            )
        clocks.append(
            ClockResult(name, round(float(needed) / 1e6, 3), round(result["achieved"], 2))
        )
    return sorted(clocks, key=lambda clock: clock.name != "system")
