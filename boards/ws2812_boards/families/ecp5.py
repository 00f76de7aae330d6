"""This is the Lattice ECP5 family."""

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import cast

from amaranth import ClockDomain, ClockSignal, Const, Instance, Module, Value
from amaranth.build import Attrs
from amaranth.lib import cdc, io  # type: ignore[attr-defined]
from amaranth.vendor import LatticeECP5Platform

from ws2812 import InputError
from ws2812_sim.circuits.library import Oscillator, UnknownClockError
from ws2812_sim.circuits.logic import Bit, Cell

from .cells import (
    JsonCell,
    NoModelError,
    reference_of,
    require_lock,
    require_settings,
    rewritten,
    setting,
    tied,
)
from .family import SHAPES_OF_18_KBIT, Device, Family, Placement, Platform, settings_in

_BLOCK_RAMS = {"12": 32, "25": 56, "45": 108, "85": 208}
_PLL_OUTPUTS = {"CLKOP": "A", "CLKOS": "B", "CLKOS2": "C", "CLKOS3": "D"}
# The dividers that Project Trellis has bits for, and the PLL's ranges. Its ecppll lets the phase
# detector go down to 3.125 MHz, but the data sheet says 10 (Microwatt, pull request 337).
_OSCG_DIVIDERS = (*range(2, 32), *range(32, 64, 2), *range(64, 129, 4))
_PLL_DIVIDERS, _PHASE_DETECTOR_MHZ, _VCO_MHZ = range(1, 129), (10, 400), (400, 800)
# nextpnr ties one of these by naming its level in a parameter.
_DATA_INPUT = re.compile(r"(AD[AB]|DI[AB]|[ABC])\d+|SIGNED[AB]|SOURCE[AB]")


class _OrdinaryReset(LatticeECP5Platform):
    """Amaranth resets an ECP5 through its global net, which no netlist shows and no proof sees."""

    default_clk: str  # type: ignore[assignment]
    default_rst: str | None  # type: ignore[assignment]
    oscg_div: int

    def create_missing_domain(self, name: str) -> Module | None:
        if name != "sync":
            return None
        m = Module()

        def pin(resource: str) -> Value:
            port = cast(io.PortLike, self.request(resource, dir="-"))
            m.submodules[resource] = buffer = io.Buffer(io.Direction.Input, port)
            return buffer.i

        m.domains.sync = ClockDomain()
        if self.default_clk == "OSCG":
            m.submodules.oscillator = Instance("OSCG", p_DIV=self.oscg_div, o_OSC=ClockSignal())
        else:
            m.d.comb += ClockSignal().eq(pin(self.default_clk))
        pressed = Const(0) if self.default_rst is None else pin(self.default_rst)
        m.submodules.reset = cdc.ResetSynchronizer(pressed, stages=4)
        return m


class Ecp5(Family):
    name, bitstream, constraints = "ECP5", "top.bit", "top.lpf"
    resources = {
        "TRELLIS_COMB": "logic cells",
        "TRELLIS_FF": "flip-flops",
        "DP16KD": "block RAMs",
        "MULT18X18D": "multipliers",
        "TRELLIS_IO": "pins",
    }
    no_such_pin = r"constrained to pin '(\w+)', which does not exist"
    internal_clocks = {"OSCG": Fraction(1, 5)}  # Assumed, as docs/boards.md says.
    clock_cells = "OSCG|EHXPLLL"
    global_resets = {"GSR": "GSR", "SGSR": "GSR"}
    modelled_cells = {
        "LUT[24]": "INIT=[01x]+",
        "PFUMX|L6MUX21|INV|VLO|VHI|DCCA": "",
        "CCU2C": "INIT[01]=[01x]+|INJECT1_[01]=(YES|NO)",
        "TRELLIS_FF": "GSR=.*|CEMUX=(0|1|CE|INV)|CLKMUX=(CLK|INV)|LSRMUX=(LSR|INV)|LSRMODE=LSR"
        "|SRMODE=(LSR_OVER_CE|ASYNC)|REGSET=(SET|RESET)",
        "TRELLIS_IO": "DIR=(INPUT|OUTPUT|BIDIR)",
        # These models set apart the modes that they leave out.
        "TRELLIS_DPR16X4|DP16KD|MULT18X18D": ".*",
    }
    local_cells = (
        r"[IO]DDR\w+|[OT]SHX\w+|DELAY[FG]|DQSBUFM|DDRDLLA|DLLDELD|CLKDIVF|PCSCLKDIV|ECLK\w+|DCSC"
        "|PDPW16KD|ALU54B|USRMCLK|JTAGG|DTR|DCUA|EXTREFB"
    )
    macro_cells = r"FD1[PS]3\w\w|[IO]FS1P3\wX|(IB|OBZ?|BB)(P[UD])?"
    pad_ports = r"(TRELLIS_IO|BB(P[UD])?)\.B|IB(P[UD])?\.I|OBZ?(P[UD])?\.O"
    read_cells = (
        "read_verilog -lib +/ecp5/cells_bb.v; read_verilog -lib -overwrite +/ecp5/cells_sim.v"
    )
    synthesise = "synth_ecp5"
    models = ("blocks.v", "ecp5.v")
    read_models = (
        "read_verilog -lib +/ecp5/cells_bb.v; read_verilog -overwrite +/ecp5/cells_sim.v; "
        "read_verilog -icells -overwrite ws2812_blocks.v ws2812_ecp5.v"
    )

    def owns(self, platform: object) -> bool:
        return (
            isinstance(platform, LatticeECP5Platform) and cast(Platform, platform).family == "ecp5"
        )

    def bases(self) -> tuple[type, ...]:
        return (_OrdinaryReset,)

    def device(self, platform: Platform) -> Device:
        size = re.fullmatch(r"\w+-(12|25|45|85)F", platform.device)
        if not size:
            raise InputError(f"{platform.device} is no ECP5 of the sizes 12F, 25F, 45F and 85F")
        return Device(platform.device, _BLOCK_RAMS[size[1]], 50_000_000, SHAPES_OF_18_KBIT)

    def pin_attributes(self, *, pulled_up: bool) -> Attrs:
        return Attrs(IO_TYPE="LVCMOS33", PULLMODE="UP" if pulled_up else "NONE")

    def placements(self, statement: str) -> list[Placement] | None:
        if re.match(r"(?i)(BLOCK|FREQUENCY)\b", statement):
            return []
        name = r'"?([^"\s]+)"?'
        if found := re.fullmatch(rf'(?i)LOCATE\s+COMP\s+{name}\s+SITE\s+"?(\w+)"?', statement):
            return [Placement(found[1], found[2])]
        found = re.fullmatch(rf"(?is)IOBUF\s+PORT\s+{name}(.*)", statement)
        settings = settings_in(found[2]) if found else None
        return [Placement(found[1], "", settings)] if found and settings is not None else None

    def clocks_of(self, cell: Cell, known: Mapping[Bit, Oscillator]) -> dict[str, Oscillator]:
        if cell.type == "OSCG":
            rate = Fraction(310_000_000, setting(cell, "DIV", 128, _OSCG_DIVIDERS))
            return {"OSC": Oscillator(cell.type, rate, self.internal_clocks[cell.type])}

        require_settings(cell, DPHASE_SOURCE="DISABLED")
        reference = reference_of(cell, known, "CLKI")
        dividers = {
            port: setting(cell, f"{port}_DIV", 8, _PLL_DIVIDERS)
            for port in _PLL_OUTPUTS
            if _is_divided(cell, port)
        }
        path = cell.text("FEEDBK_PATH", "CLKOP")
        fed_back = path.replace("INT_", "CLK")
        if fed_back in _PLL_OUTPUTS.keys() - dividers.keys():
            raise UnknownClockError(
                f"{cell.type} is fed back from {fed_back}, which is switched off or bypassed"
            )
        is_closed = fed_back != path or cell.inputs.get("CLKFB") == cell.outputs.get(path, [])
        if fed_back not in dividers or not is_closed:
            raise UnknownClockError(f"the feedback of {cell.type} does not come from its {path}")
        compared = reference.hertz / setting(cell, "CLKI_DIV", 1, _PLL_DIVIDERS)
        vco = compared * setting(cell, "CLKFB_DIV", 1, _PLL_DIVIDERS) * dividers[fed_back]
        require_lock(cell, "phase detector", compared, _PHASE_DETECTOR_MHZ)
        require_lock(cell, "VCO", vco, _VCO_MHZ)
        return {
            port: reference.multiplied(f"{port} of a PLL", vco / n) for port, n in dividers.items()
        }

    def running_levels(self, cell: Cell) -> Mapping[str, int]:
        return {"RST": 0, "STDBY": 0}

    def routed(self, routed: str, synthesised: str) -> str:
        return rewritten(routed, _modelled)


def _is_divided(pll: Cell, port: str) -> bool:
    """Tells whether a PLL's output is on and comes from its divider, with nextpnr's defaults."""
    letter = _PLL_OUTPUTS[port]
    usual = f"DIV{letter}" if pll.outputs.get("CLKOP") else "REFCLK"
    is_on = pll.text(f"{port}_ENABLE", "ENABLED") == "ENABLED"
    return is_on and pll.text(f"OUTDIVIDER_MUX{letter}", usual) == f"DIV{letter}"


def _modelled(cell: JsonCell) -> JsonCell | None:
    kind, parameters = cell["type"], dict(cell["parameters"])
    if kind in ("EHXPLLL", "OSCG", "TRELLIS_IO", "GSR"):
        ports = {port: bits for port, bits in cell["connections"].items() if bits}
        if kind == "TRELLIS_IO":  # A pad that nextpnr adds itself has settings that do nothing.
            parameters = {"DIR": parameters["DIR"]}
        return {"type": kind, "parameters": parameters, "connections": ports}
    if kind not in ("TRELLIS_COMB", "TRELLIS_FF", "TRELLIS_RAMW", "DCCA", "DP16KD", "MULT18X18D"):
        raise NoModelError(kind)

    def level(port: str) -> str:
        """An input with nothing routed to it is high, but for a flip-flop's reset."""
        if _DATA_INPUT.fullmatch(port):
            return parameters.pop(f"{port}MUX", "1").strip()
        return "01"[port != "LSR"]

    ports = tied(cell, level)
    if kind == "TRELLIS_FF" and parameters.pop("SD", "1").strip() == "0":
        ports["DI"] = ports.pop("M")
    if kind == "TRELLIS_COMB":
        parameters["IS_Z1"] = "01"[bool(cell["connections"].get("FXA"))]
    return {"type": kind, "parameters": parameters, "connections": ports}
