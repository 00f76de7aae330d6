"""Yosys writes a core as Verilog here, under a comment that says how to use it."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from amaranth import ClockDomain, Fragment, Module, Signal

import ws2812
from ws2812 import InputError, Timing
from ws2812.attributes import ALL as ATTRIBUTES
from ws2812.attributes import UNDERRUN, mark
from ws2812.chip import PERIODS
from ws2812.receive.thresholds import Thresholds
from ws2812.units import duration, hertz
from ws2812_sim.circuits.rtlil import to_rtlil
from ws2812_sim.progress import announce
from ws2812_sim.tools import run_yosys

from .parametric import ClockParameter
from .ports import ExportableCore, ModulePorts, ports_of

# Yosys leaves operands to widen as Verilog does, and keeps whole vectors of which it uses a part.
_LINT_WAIVERS: tuple[str, ...] = ("WIDTH", "UNUSED", "DECLFILENAME", "UNOPTFLAT", "CASEOVERLAP")
# The module has no delays, so it needs no timescale even where other files have one.
_LINT_WAIVERS += ("TIMESCALEMOD",)
_SPRAM, _SPRAM_BITS = "SB_SPRAM256KA", 256 * 1024


@dataclass(frozen=True)
class Export:
    name: str
    ports: ModulePorts
    verilog: str
    memory_bits: int


def export_verilog(
    core: ExportableCore,
    *,
    name: str | None = None,
    init: bool = True,
    reset_low: bool = False,
    axis: bool = False,
    parametric: bool = False,
) -> str:
    """Returns `core` as one Verilog module, by default `ws2812_driver` or the like.

    Parameters:
        name: The module's name.
        init: Without it, the module has no initial values, and needs four cycles of reset to start.
        reset_low: Gives it `rst_n` in place of `rst`.
        axis: Gives a driver or a frame buffer the ports of AXI4-Stream.
        parametric: Gives a transmitter, a driver or status LEDs the parameter `CLK_HZ`.
    """
    options = {"init": init, "reset_low": reset_low, "axis": axis, "parametric": parametric}
    return exported(core, name, "", **options).verilog


def exported(
    core: ExportableCore,
    name: str | None,
    command: str,
    *,
    init: bool,
    reset_low: bool,
    axis: bool,
    parametric: bool,
) -> Export:
    """Exports a core as `export_verilog` does. The header gives the `command`, if there is one."""
    given = ports_of(core)
    name = f"ws2812_{given.kind}" if name is None else name
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,99}", name):
        raise InputError(f"a module's name must be a plain Verilog identifier, not {name!r}")
    if given.has_table and not init:
        raise InputError("a gamma table is made of initial values, so it cannot go without them")
    parameter = ClockParameter(core) if parametric else None
    core = parameter.core if parameter else core
    ports = ports_of(core)
    ports = ports.with_axi_stream() if axis else ports
    ports = ports.with_low_reset() if reset_low else ports

    # Only an elaborated core knows which constants it needs.
    fragment, signals = _with_ports(core, ports)
    constants = parameter.constants if parameter else {}
    announce("Writing Verilog")
    body, memory_bits = _written(to_rtlil(fragment, signals | constants, name), init, constants)
    if parameter:
        body = parameter.declared_in(body)

    ports = replace(ports, timing=given.timing)
    header = header_of(
        ports, name, init=init, parametric=parametric, memory_bits=memory_bits, command=command
    )
    waivers = [f"/* verilator lint_off {rule} */" for rule in _LINT_WAIVERS]
    lines = [*header, "/* verilator lint_save */", *waivers, body, "/* verilator lint_restore */"]
    return Export(name, ports, "\n".join(lines) + "\n", memory_bits)


def _with_ports(core: ExportableCore, ports: ModulePorts) -> tuple[Fragment, dict[str, Signal]]:
    m = Module()
    m.domains.sync = sync = ClockDomain()
    m.submodules.core = core
    signals = {ports.clock: sync.clk, ports.reset: sync.rst}  # type: ignore[attr-defined]
    if ports.clock != "clk":
        sync.clk.name = ports.clock  # type: ignore[attr-defined]
    if ports.reset_is_low:
        signals[ports.reset] = Signal(name=ports.reset)
        m.d.comb += sync.rst.eq(~signals[ports.reset])  # type: ignore[attr-defined]
    for port, value in (ports.inputs | ports.outputs).items():
        signals[port] = signal = Signal(len(value), name=port)
        m.d.comb += value.eq(signal) if port in ports.inputs else signal.eq(value)
    if "underrun" in signals:
        mark(signals["underrun"], UNDERRUN)
    return Fragment.get(m, None), signals


def _written(rtlil: str, init: bool, constants: Mapping[str, Signal]) -> tuple[str, int]:
    """Returns the module, with its `constants` as undriven wires, and its bits of memory."""
    # The attribute of an underrun stays, so that a simulation of the user's Verilog finds it too.
    forgotten = [
        "hdlname",
        "src",
        "unused_bits",
        *(kind for kind in ATTRIBUTES if kind != UNDERRUN),
    ]
    if not init:
        forgotten.append("init")
    script = [
        "read_rtlil core.il; proc -norom; flatten; opt_expr; opt_merge; wreduce; memory_collect",
        "opt_clean -purge; setundef -undriven -undef",
        *(f"delete -port w:{name}" for name in constants),
        "attrmap " + " ".join(f"-remove {name}" for name in forgotten),
        "attrmap -modattr -remove top -remove generator",
        f"json -o memories.json t:$mem_v2 t:{_SPRAM}",
        "write_verilog core.v",
    ]
    results = ["core.v", "memories.json"]
    _, (verilog, memories) = run_yosys({"core.il": rtlil}, "\n".join(script), results, own=True)
    body, modules = verilog.partition("*/")[2].strip(), json.loads(memories)["modules"]
    bits = 0
    for cell in (cell for module in modules.values() for cell in module["cells"].values()):
        sizes = cell["parameters"]
        is_spram = cell["type"] == _SPRAM
        bits += _SPRAM_BITS if is_spram else int(sizes["WIDTH"], 2) * int(sizes["SIZE"], 2)
    return body, bits


def header_of(
    core: ModulePorts, name: str, *, init: bool, parametric: bool, memory_bits: int, command: str
) -> list[str]:
    timing = core.timing
    lines = [f"{name}: generated by amaranth-ws2812 {ws2812.__version__} (BSD-2-Clause)"]
    if command:
        lines.append(f"To make it again: {command}")
    lines.append("")
    if not core.presets:
        lines.append(f"Chip: {timing.chip.name}")
    clock = hertz(timing.clock, timing.tolerance)
    if parametric:
        lines.append(f"Clock: the parameter CLK_HZ. The table is for its default, {clock}.")
    else:
        lines.append(f"Clock: {clock}. The timing holds at this clock only.")
    level = "low" if core.reset_is_low else "high"
    needed = "not needed at power-on on an FPGA" if init else "needed for four cycles at power-on"
    lines.append(f"{core.reset}: synchronous, active {level}, and {needed}")
    if getattr(core.outputs.get("dout"), "init", 0):
        lines.append("dout: inverted, so it idles high")
    lines += [*core.notes, f"Memory: {memory_bits:,} bits"]
    for number, preset in enumerate(core.presets):
        lines += ["", f"Preset {number}: {preset}", *_table(preset.timing)]
    if not core.presets:
        lines += ["", *(_table(timing) if isinstance(timing, Timing) else in_words(timing))]

    # Names and commands are the user's text: nothing in them may end the comment.
    plain = (line.replace("µ", "u").replace("±", "+-") for line in lines)
    return [f"// {re.sub('[^ -~]', '?', line)}".rstrip() for line in plain]


def in_words(thresholds: Thresholds) -> list[str]:
    def span(cycles: int) -> str:
        return f"{cycles} cycles ({duration(float(cycles * 10**9 / thresholds.clock))})"

    lines = [
        f"A high is a 1 from {span(thresholds.one)}.",
        f"A low ends a frame from {span(thresholds.reset)}.",
        f"A pixel must be taken within {span(thresholds.patience)}.",
    ]
    if reshaping := thresholds.reshaping:
        lines.append(
            f"Highs are passed on with {span(reshaping.t0h)} or {span(reshaping.t1h)}, up to "
            f"{duration(float(thresholds.delay or 0))} later."
        )
    return lines


def _table(timing: Timing) -> list[str]:
    rows = []
    for key, label in PERIODS.items():
        cycles = getattr(timing, key)
        rows.append(
            f"{label:<10} {cycles:>6} cycles {float(cycles * 10**9 / timing.clock):>10.1f} ns"
            f"   window {getattr(timing.chip, key)}, margin {float(timing.margins[key]):.1f} ns"
        )
    return rows
