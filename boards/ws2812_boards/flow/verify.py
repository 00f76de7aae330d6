"""Checks the waveform of a finished bitstream, rather than that of its source."""

import math
import shutil
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ws2812_sim import Simulation, Waveform, check
from ws2812_sim.engines.buses import Steps, spi_steps, uart_steps
from ws2812_sim.engines.simulation import choose_engine
from ws2812_sim.progress import announce
from ws2812_sim.toolchain.programs import command_for, run_tool

from ..spram import Spram
from .build import Build, BuildError
from .plan import Plan
from .testbench import OSCILLATOR_MODEL, run_netlist

# A TPM2 frame of four pixels in which every bit of a channel is both 0 and 1.
_FRAME = bytes.fromhex("c9da000c ff0000 00ff00 0000ff 5aa53c 36")
# Covers Amaranth's power-on reset, which is 100 µs at most.
_POWER_ON_SECONDS = 110e-6


@dataclass(frozen=True)
class Verification:
    """`subject` is "bitstream" or "netlist"; for a netlist, `reason` says why."""

    subject: str
    reason: str


def require_verifier(plan: Plan) -> None:
    for tool in ("iverilog", "vvp"):
        command_for(tool, "--verify needs Icarus Verilog (Debian: apt install iverilog)")
    if not _unmodelled(plan):
        command_for("icebox_vlog", "--verify needs IceStorm (Debian: apt install fpga-icestorm)")


def verify(build: Build) -> Verification:
    """The first frame on every pin must be in tolerance, and the one that the source sends."""
    plan = build.plan
    require_verifier(plan)
    unmodelled = _unmodelled(plan)
    subject = "netlist" if unmodelled else "bitstream"

    power_on = math.ceil(_POWER_ON_SECONDS * plan.timing.clock)
    boot = power_on + plan.storage.boot_cycles(plan.strips)
    steps = _frame_steps(plan)
    expected, cycles = _first_frames(plan, boot, steps)
    with tempfile.TemporaryDirectory(prefix="ws2812-") as name:
        announce(f"Simulating the {subject}")
        (_synthesised_netlist if unmodelled else _unpacked_bitstream)(build, Path(name))
        changes = run_netlist(plan, Path(name), boot=boot, steps=steps, cycles=cycles + power_on)

    for lane, wire in enumerate(expected):
        line = _lane(plan, changes, lane, (cycles + power_on) * plan.divider)
        for error in {-plan.timing.tolerance, plan.timing.tolerance}:
            report = check(
                replace(line, tick=line.tick / (1 + error)),
                plan.timing.chip,
                order=plan.strips.order,
            )
            if not report.passed:
                raise BuildError(f"the {subject} does not verify: {report}")
            if report.frames[0].wire != wire:
                raise BuildError(f"the {subject} does not verify: {line.name} has the wrong pixels")
    return Verification(subject, unmodelled and f"IceStorm has no model of {unmodelled}")


def _unmodelled(plan: Plan) -> str:
    if plan.storage.memory is Spram:
        return "SPRAM"
    return "the internal oscillator" if plan.board.tolerance else ""


def _frame_steps(plan: Plan) -> Steps | None:
    if plan.design == "serial":
        return uart_steps(_FRAME, float(plan.timing.clock / plan.baud))
    if plan.design == "spi":
        return spi_steps(_FRAME, float(plan.timing.clock / plan.spi_clock))
    return None


def _first_frames(plan: Plan, boot: int, steps: Steps | None) -> tuple[list[bytes], int]:
    """Each lane's first frame from the source, and how many cycles it takes to latch."""
    design, timing = plan.new_design(simulated=True), plan.timing
    pixel = 8 * len(plan.strips.order) * timing.period
    simulation = Simulation(
        design,
        timing.clock,
        inputs={name: getattr(design, name) for name in (steps[1] if steps else ())},
        outputs={"dout": design.dout},
        engine=choose_engine("auto", long_run=pixel * plan.strips.pixels > 30_000),
    )
    if steps:
        simulation.drive(boot)
        simulation.drive(steps[0], **steps[1])
    simulation.drive(boot + 40 * plan.strips.total + 2 * timing.reset + 4 * pixel, until="dout")
    simulation.drive(pixel * (plan.strips.pixels + 1) + timing.reset)
    lines = simulation.waveforms("dout")
    return [check(line, timing.chip).frames[0].wire for line in lines], simulation.cycle


def _unpacked_bitstream(build: Build, work: Path) -> None:
    for name in ("top.bin", "top.pcf"):
        shutil.copyfile(build.folder / name, work / name)
    run_tool("iceunpack", ["top.bin", "top.asc"], work)
    options = ["-s", "-n", "top", "-p", "top.pcf", "-d", build.plan.board.package]
    (work / "netlist.v").write_text(run_tool("icebox_vlog", [*options, "top.asc"], work))


def _synthesised_netlist(build: Build, work: Path) -> None:
    shutil.copyfile(build.folder / "top.json", work / "top.json")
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
        times[np.diff(levels == "1", prepend=False)],
        tick=1 / plan.board.clock,
        end=end,
        unknown=times[~np.isin(levels, ("0", "1"))],
        from_power_on=True,
    )
