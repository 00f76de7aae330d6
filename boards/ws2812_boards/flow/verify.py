"""Checks the waveform of a finished bitstream, rather than that of its source."""

import math
import shutil
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ws2812.limits import DEFAULT_BAUD
from ws2812_sim import Simulation, Waveform, check
from ws2812_sim.engines.buses import Steps, spi_steps, uart_steps
from ws2812_sim.engines.hierarchy import for_simulation, parts
from ws2812_sim.progress import announce
from ws2812_sim.toolchain.programs import command_for, run_tool

from ..designs.controller import SerialController
from ..designs.design import pins_of
from .plan import Plan
from .synthesis import BuildError
from .testbench import OSCILLATOR_MODEL, run_netlist

# A TPM2 frame of four pixels in which every bit of a channel is both 0 and 1.
_FRAME = bytes.fromhex("c9da000c ff0000 00ff00 0000ff 5aa53c 36")
# Covers Amaranth's power-on reset, which is 100 µs at most.
_POWER_ON_SECONDS = 110e-6
# How long to wait for a pin's first edge, and for the end of the longest frame.
_SILENT_SECONDS, _LONGEST_SECONDS = 1, 6


@dataclass(frozen=True)
class Verification:
    """`subject` is "bitstream" or "netlist"; for a netlist, `reason` says why."""

    subject: str
    reason: str


def require_icarus() -> None:
    for tool in ("iverilog", "vvp"):
        command_for(tool, "verifying needs Icarus Verilog (Debian: apt install iverilog)")


def verify(plan: Plan, folder: Path, *, has_spram: bool) -> Verification:
    """The first frame on every pin must be in tolerance, and the one that the source sends."""
    unmodelled = "SPRAM" if has_spram else "the internal oscillator" if plan.board.tolerance else ""
    subject = "netlist" if unmodelled else "bitstream"
    require_icarus()
    if not unmodelled:
        command_for("icebox_vlog", "verifying needs IceStorm (Debian: apt install fpga-icestorm)")

    power_on = math.ceil(_POWER_ON_SECONDS * plan.timing.clock)
    boot = power_on + plan.survey.boot_cycles
    steps = _frame_steps(plan)
    expected, cycles = _first_frames(plan, boot, steps)
    with tempfile.TemporaryDirectory(prefix="ws2812-") as name:
        announce(f"Simulating the {subject}")
        (_synthesised_netlist if unmodelled else _unpacked_bitstream)(plan, folder, Path(name))
        changes = run_netlist(plan, Path(name), boot=boot, steps=steps, cycles=cycles + power_on)

    for lane, (wire, order) in enumerate(zip(expected, plan.survey.orders, strict=True)):
        line = _lane(plan, changes, lane, (cycles + power_on) * plan.divider)
        for error in {-plan.timing.tolerance, plan.timing.tolerance}:
            report = check(
                replace(line, tick=line.tick / (1 + error)), plan.timing.chip, order=order
            )
            if not report.passed:
                raise BuildError(f"the {subject} does not verify: {report}")
            if report.frames[0].wire != wire:
                raise BuildError(f"the {subject} does not verify: {line.name} has the wrong pixels")
    return Verification(subject, unmodelled and f"IceStorm has no model of {unmodelled}")


def _frame_steps(plan: Plan) -> Steps | None:
    if "rx" in plan.pins:
        controllers = parts(for_simulation(plan.new_design()), SerialController)
        baud = controllers[0].baud if controllers else DEFAULT_BAUD
        return uart_steps(_FRAME, float(plan.timing.clock / baud))
    if "sck" in plan.pins:
        return spi_steps(_FRAME, float(plan.timing.clock / plan.spi_clock))
    return None


def _first_frames(plan: Plan, boot: int, steps: Steps | None) -> tuple[list[bytes], int]:
    """Each lane's first frame from the source, and how many cycles it takes for all to latch."""
    design, timing = plan.new_design(), plan.timing
    simulation = Simulation(
        design,
        timing.clock,
        inputs={name: getattr(design, name) for name in (steps[1] if steps else ())},
        outputs={"dout": pins_of(design)},
    )
    if steps:
        simulation.drive(boot)
        simulation.drive(steps[0], **steps[1])
    while True:
        simulation.drive(max(simulation.cycle // 2, timing.reset))
        lines = [_upright(plan, line) for line in simulation.waveforms("dout")]
        firsts = [check(line, timing.chip).frames[:1] for line in lines]
        waiting = [n for n, frames in enumerate(firsts) if not (frames and frames[0].complete)]
        if not waiting:
            end = max(frames[0].end for frames in firsts) * timing.clock
            return [frames[0].wire for frames in firsts], math.ceil(end) + timing.reset
        is_silent = not any(len(lines[lane].edges) for lane in waiting)
        if simulation.cycle > (_SILENT_SECONDS if is_silent else _LONGEST_SECONDS) * timing.clock:
            raise BuildError(
                f"the design does not verify: dout{waiting[0]} sends no whole frame in its first "
                f"{simulation.cycle / float(timing.clock):.1f} s"
            )


def _upright(plan: Plan, line: Waveform) -> Waveform:
    return line.inverted() if plan.survey.invert else line


def _unpacked_bitstream(plan: Plan, folder: Path, work: Path) -> None:
    for name in ("top.bin", "top.pcf"):
        shutil.copyfile(folder / name, work / name)
    run_tool("iceunpack", ["top.bin", "top.asc"], work)
    options = ["-s", "-n", "top", "-p", "top.pcf", "-d", plan.board.package]
    (work / "netlist.v").write_text(run_tool("icebox_vlog", [*options, "top.asc"], work))


def _synthesised_netlist(plan: Plan, folder: Path, work: Path) -> None:
    shutil.copyfile(folder / "top.json", work / "top.json")
    script = (
        f"read_json top.json; chtype -map SB_HFOSC {OSCILLATOR_MODEL}; splitnets; "
        f"opt_clean -purge; select top; write_verilog -noattr -selected netlist.v"
    )
    run_tool("yosys", ["-q", "-p", script], work)


def _lane(plan: Plan, changes: list[tuple[int, str]], lane: int, end: int) -> Waveform:
    times = np.array([cycle for cycle, _ in changes], np.int64)
    levels = np.array([pins[-1 - lane] for _, pins in changes], str)
    return Waveform(
        f"dout{lane}",
        times[np.diff(levels == ("0" if plan.survey.invert else "1"), prepend=False)],
        tick=1 / plan.board.clock,
        end=end,
        unknown=times[~np.isin(levels, ("0", "1"))],
        from_power_on=True,
    )
