"""A core, written out by Yosys."""

import json
import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from amaranth import ClockDomain, Fragment, Module, Signal

from ws2812.marks import ALL as MARKS
from ws2812.marks import UNDERRUN, mark
from ws2812_sim.progress import announce
from ws2812_sim.toolchain.programs import run_tool
from ws2812_sim.toolchain.rtlil import to_rtlil

from .header import header_of
from .parametric import ClockParameter
from .ports import Core, Ports, ports_of

# Yosys leaves operands to widen as Verilog does, and keeps whole vectors of which it uses a part.
_LINT_WAIVERS = ("WIDTH", "UNUSED", "DECLFILENAME", "UNOPTFLAT", "CASEOVERLAP")
_SPRAM, _SPRAM_BITS = "SB_SPRAM256KA", 256 * 1024


@dataclass(frozen=True)
class Export:
    name: str
    ports: Ports
    verilog: str
    memory_bits: int


def export_verilog(
    core: Core,
    *,
    name: str | None = None,
    init: bool = True,
    reset_low: bool = False,
    axis: bool = False,
    parametric: bool = False,
) -> str:
    """`core` as one Verilog module, by default `ws2812_driver` or the like.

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
    core: Core,
    name: str | None,
    command: str,
    *,
    init: bool,
    reset_low: bool,
    axis: bool,
    parametric: bool,
) -> Export:
    """Its header gives the `command`, if there is one."""
    given = ports_of(core)
    name = f"ws2812_{given.kind}" if name is None else name
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,99}", name):
        raise ValueError(f"a module's name must be a plain Verilog identifier, not {name!r}")
    if given.has_table and not init:
        raise ValueError("a gamma table is made of initial values, so it cannot go without them")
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
        ports,
        name,
        init=init,
        parametric=parametric,
        memory_bits=memory_bits,
        command=command,
    )
    waivers = [f"/* verilator lint_off {rule} */" for rule in _LINT_WAIVERS]
    lines = [*header, "/* verilator lint_save */", *waivers, body, "/* verilator lint_restore */"]
    return Export(name, ports, "\n".join(lines) + "\n", memory_bits)


def _with_ports(core: Core, ports: Ports) -> tuple[Fragment, dict[str, Signal]]:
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
    """The module, with its `constants` as wires that nothing drives yet, and its bits of memory."""
    # The mark of an underrun stays, so that a simulation of the user's Verilog finds it too.
    forgotten = ["hdlname", "src", "unused_bits", *(kind for kind in MARKS if kind != UNDERRUN)]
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
    with tempfile.TemporaryDirectory(prefix="ws2812-") as folder:
        Path(folder, "core.il").write_text(rtlil)
        run_tool("yosys", ["-q", "-p", "; ".join(script)], Path(folder))
        body = Path(folder, "core.v").read_text().partition("*/")[2].strip()
        modules = json.loads(Path(folder, "memories.json").read_text())["modules"]
    bits = 0
    for cell in (cell for module in modules.values() for cell in module["cells"].values()):
        sizes = cell["parameters"]
        is_spram = cell["type"] == _SPRAM
        bits += _SPRAM_BITS if is_spram else int(sizes["WIDTH"], 2) * int(sizes["SIZE"], 2)
    return body, bits
