"""This is the Lattice iCE40 family, whose bitstreams IceStorm can turn back into Verilog."""

import json
import os
import re
from collections.abc import Collection, Mapping
from fractions import Fraction

from amaranth.build import Attrs
from amaranth.vendor import LatticeICE40Platform

from ws2812 import InputError
from ws2812_sim.circuits.library import LOCK, Oscillator, UnknownClockError, require_levels
from ws2812_sim.circuits.logic import Bit, Cell
from ws2812_sim.progress import announce
from ws2812_sim.tools import MissingToolError, command_for, run_tool, variable_for, workspace

from .cells import (
    Connections,
    Files,
    JsonCell,
    NoModelError,
    as_buses,
    reference_of,
    require_lock,
    require_settings,
    setting,
    tied,
)
from .family import Device, Family, Placement, Platform

_SHAPES = ((16, 256), (8, 512), (4, 1024), (2, 2048))
_HX, _LP, _ULTRA = 50_000_000, 30_000_000, 24_000_000
# nextpnr treats the 4K parts as the 8K dies that they are.
DEVICES = {
    name: Device(name, blocks, speed, _SHAPES, has_spram="UP" in name)
    for speed, sizes in (
        (_LP, {"iCE40LP384": 0, "iCE40LP1K": 16, "iCE40LP4K": 32, "iCE40LP8K": 32}),
        (_HX, {"iCE40HX1K": 16, "iCE40HX4K": 32, "iCE40HX8K": 32}),
        (_ULTRA, {"iCE40UP3K": 30, "iCE40UP5K": 30}),
        (_ULTRA, {"iCE5LP1K": 20, "iCE5LP2K": 20, "iCE5LP4K": 20}),
    )
    for name, blocks in sizes.items()
}
# The RGB0 to RGB2 pins of the Ultra and UltraPlus parts, by package.
_OPEN_DRAIN = {"SG48": ("39", "40", "41"), "UWG30": ("A5", "B5", "C5")}
_INTERNAL = {"SB_HFOSC": ("CLKHF", 48_000_000), "SB_LFOSC": ("CLKLF", 10_000)}
_FIXED_DELAYS = {f"DELAY_ADJUSTMENT_MODE_{path}": "FIXED" for path in ("FEEDBACK", "RELATIVE")}
# The step `map_ram` of synth_ice40, with a choice of the map. Yosys 0.71 scrambles a block RAM's
# contents if any bit of them is undefined, so those bits are set first.
_MAP_RAM = """
memory_libmap -lib +/ice40/brams.txt -lib +/ice40/spram.txt -no-auto-huge
setundef -zero -params t:$__ICE40_RAM4K_
techmap -map {map} -map +/ice40/spram_map.v
ice40_braminit
"""
_RAM_MAP = "ice40_ram_map.v"
_KNOWN = re.compile(r"\$\w+|SB_(LUT4|CARRY|DFF\w*|RAM40_4K\w*|GB|IO|GB_IO|PLL40_(PAD|CORE))")
_PLAIN_NAMES = {
    "SB_SPRAM256KA": "SPRAM",
    **dict.fromkeys(("SB_HFOSC", "SB_LFOSC"), "the internal oscillator"),
}


class Ice40(Family):
    name, bitstream, constraints = "iCE40", "top.bin", "top.pcf"
    resources = {
        "ICESTORM_LC": "logic cells",
        "ICESTORM_RAM": "block RAMs",
        "ICESTORM_SPRAM": "SPRAM blocks",
        "SB_IO": "pins",
    }
    no_such_pin = r"does not have a pin named '(\w+)'"
    internal_clocks = dict.fromkeys(_INTERNAL, Fraction(1, 10))  # From Lattice's data sheet.
    clock_cells = r"SB_[HL]FOSC|SB_PLL40_\w+"
    reloads = {"SB_WARMBOOT": "BOOT"}
    modelled_cells = {
        "SB_LUT4": "LUT_INIT=[01x]+",
        "SB_CARRY|SB_GB|SB_DFFN?E?(S?[RS])?|SB_SPRAM256KA": "",
        "SB_(GB_)?IO": "(PIN_TYPE|NEG_TRIGGER)=[01]+|(PULLUP|IO_STANDARD)=.*",
        "SB_RAM40_4K(NR)?(NW)?": "(READ|WRITE)_MODE=[01]+|INIT_[0-9A-F]=[01x]+|INIT_FILE=",
        "SB_MAC16": r"\w+=[01]+",
    }
    local_cells = "SB_(RGBA?_DRV|LED_DRV_CUR|LEDDA_IP|I2C|SPI|FILTER_50NS|IO_I3C|IO_OD)"
    pad_ports = r"SB_\w+\.PACKAGE_?PIN|SB_RGBA?_DRV\.RGB\d"
    read_cells, synthesise = "read_verilog -lib +/ice40/cells_sim.v", "synth_ice40"
    models, techmaps = ("ice40.v",), (_RAM_MAP,)
    # `EQUIV` leaves out Yosys's model of SPRAM, and changes nothing else.
    read_models = (
        "read_verilog -D EQUIV +/ice40/cells_sim.v; read_verilog -overwrite ws2812_ice40.v"
    )

    def owns(self, platform: object) -> bool:
        return isinstance(platform, LatticeICE40Platform)

    def device(self, platform: Platform) -> Device:
        if platform.device not in DEVICES:
            raise InputError(f"{platform.device} is not one of {', '.join(DEVICES)}")
        return DEVICES[platform.device]

    def pin_attributes(self, *, pulled_up: bool) -> Attrs:
        return Attrs(IO_STANDARD="SB_LVCMOS", PULLUP=int(pulled_up))

    def placements(self, statement: str) -> list[Placement] | None:
        if statement.split()[0] == "set_frequency":
            return []
        pull = r"-pullup\s+(?:yes|no|1|0)|-pullup_resistor\s+(?:3P3K|6P8K|10K|100K)"
        options = rf"(?:\s+(?:-nowarn|--warn-no-port|{pull}))*"
        if not (
            found := re.fullmatch(rf"set_io{options}\s+([^-\s]\S*)\s+(\w+){options}", statement)
        ):
            return None
        settings: dict[str, str | int] = {
            "PULLUP": int(bool(re.search(r"-pullup\s+(yes|1)", statement)))
        }
        if resistor := re.search(r"-pullup_resistor\s+(\w+)", statement):
            settings["PULLUP_RESISTOR"] = resistor[1]
        is_optional = not {"-nowarn", "--warn-no-port"}.isdisjoint(statement.split())
        return [Placement(found[1], found[2], settings, is_optional)]

    def with_pull_ups(self, constraints: str, resistors: Mapping[str, str]) -> str:
        for port, resistor in resistors.items():
            options = "-pullup yes" + f" -pullup_resistor {resistor}" * bool(resistor)
            constraints = constraints.replace(f"set_io {port} ", f"set_io {options} {port} ")
        return constraints

    def package(self, platform: Platform) -> str:
        return platform.package.lower() + ":4k" * (platform.device in ("iCE40LP4K", "iCE40HX4K"))

    def open_drain_pins(self, platform: Platform) -> Collection[str]:
        return _OPEN_DRAIN.get(platform.package.upper(), ())

    def script(self, planned: str) -> str:
        """Maps block RAMs in a step of our own, which is faster and keeps their contents whole."""
        # Our map is for the cells of pip's Yosys. Those of another version may differ.
        is_users_own = bool(os.environ.get(variable_for("yosys")))
        map_ram = _MAP_RAM.format(map="+/ice40/brams_map.v" if is_users_own else _RAM_MAP)

        def split(line: re.Match[str]) -> str:
            if re.search(r" -(nobram|spram|run)\b", line[0]):  # The user has taken over this step.
                return line[0]
            return f"{line[0]} -run :map_ram{map_ram}{line[0]} -run map_ffram:"

        return re.sub(r"(?m)^ *synth_ice40 .*", split, planned)

    def clock_constraint(self, net: str, mhz: float) -> str:
        return f"set_frequency {net} {mhz}\n"

    def clocks_of(self, cell: Cell, known: Mapping[Bit, Oscillator]) -> dict[str, Oscillator]:
        if cell.type in _INTERNAL:
            port, fastest = _INTERNAL[cell.type]
            require_settings(cell, TRIM_EN="0b0")
            if not re.fullmatch("0b[01]{1,2}", halved := cell.text("CLKHF_DIV", "0b00")):
                raise UnknownClockError(f'CLKHF_DIV of {cell.type} is none of "0b00" to "0b11"')
            rate = Fraction(fastest, 2 ** int(halved, 2))
            return {port: Oscillator(cell.type, rate, self.internal_clocks[cell.type])}

        require_levels(cell, BYPASS=0, LATCHINPUTVALUE=0)
        reference = reference_of(cell, known, "PACKAGEPIN", "REFERENCECLK")
        require_settings(cell, FEEDBACK_PATH="SIMPLE", **_FIXED_DELAYS)
        setting(cell, "TEST_MODE", 0, [0])
        # The ranges are from IceStorm's icepll.
        compared = reference.hertz / (setting(cell, "DIVR", 0, range(16)) + 1)
        vco = compared * (setting(cell, "DIVF", 0, range(128)) + 1)
        halvings = setting(cell, "DIVQ", 0, range(1, 7))
        require_lock(cell, "phase detector", compared, (10, 133))
        require_lock(cell, "VCO", vco, (533, 1066))
        clocks = {}
        for port in (port for port in cell.outputs if port.startswith("PLLOUT")):
            side = port[-1] * port.endswith(("COREA", "GLOBALA", "COREB", "GLOBALB"))
            chosen = cell.text(f"PLLOUT_SELECT{side and '_PORT' + side}", "GENCLK")
            if cell.type == "SB_PLL40_2_PAD" and side == "A":
                clocks[port] = reference
            elif chosen in ("GENCLK", "GENCLK_HALF"):
                rate = vco / 2 ** (halvings + (chosen != "GENCLK"))
                clocks[port] = reference.multiplied("a PLL", rate)
        return clocks

    def running_levels(self, cell: Cell) -> Mapping[str, int]:
        if cell.type not in _INTERNAL:
            return {"RESETB": 1}
        return {_INTERNAL[cell.type][0] + switch: 1 for switch in ("EN", "PU")}

    def unpacked(self, platform: Platform, built: Files) -> str:
        return _unpacked(self.package(platform), built)

    def routed(self, routed: str, synthesised: str) -> str:
        """nextpnr leaves out the wires from oscillators and pads to the global buffers.

        So those cells come from the `synthesised` netlist, and are joined to the nets that have
        kept their names.
        """
        after, before = (json.loads(text)["modules"]["top"] for text in (routed, synthesised))
        same = {"0": "0", "1": "1"}
        for name, wire in before["netnames"].items():
            for place, bit in enumerate(wire["bits"]):
                own = name if len(wire["bits"]) == 1 else f"{name}[{place}]"
                if twin := after["netnames"].get(own):
                    same.setdefault(bit, twin["bits"][0])
        for name, port in before["ports"].items():
            same |= zip(port["bits"], after["ports"][name]["bits"], strict=True)

        cells, locks = dict[str, JsonCell](), list[Bit]()
        for name, cell in after["cells"].items():
            ports = {port: bits for port, bits in cell["connections"].items() if bits}
            if cell["type"] in ("ICESTORM_PLL", "ICESTORM_HFOSC", "ICESTORM_LFOSC"):
                locks += ports.get(LOCK, ())
            elif cell["type"] != "SB_GB" or len(ports) == 2:
                cells[name] = _modelled(cell)
        for name, cell in before["cells"].items():
            kind, ports = cell["type"], cell["connections"]
            if kind == "SB_GB_IO":
                pad, net = ports["PACKAGE_PIN"], ports["GLOBAL_BUFFER_OUTPUT"]
                kind = "SB_GB"
                ports = {"USER_SIGNAL_TO_GLOBAL_BUFFER": pad, "GLOBAL_BUFFER_OUTPUT": net}
            elif not re.fullmatch(self.clock_cells, kind):
                continue
            if any(bit not in same for port in ports.keys() - {LOCK} for bit in ports[port]):
                raise NoModelError(f"a net of {kind} has lost its name")
            joined: dict[str, list[Bit]] = {
                port: [same[bit] for bit in bits] for port, bits in ports.items() if port != LOCK
            }
            joined |= {LOCK: [locks.pop()]} if LOCK in ports and locks else {}
            parameters = cell["parameters"] if kind != "SB_GB" else {}
            cells[f"{name}$own"] = {"type": kind, "parameters": parameters, "connections": joined}
        return json.dumps({"modules": {"top": {"ports": after["ports"], "cells": cells}}})


def _modelled(cell: JsonCell) -> JsonCell:
    kind = cell["type"]
    ports = tied(cell, lambda port: "01"[port in ("CEN", "RCLKE", "WCLKE", "CLOCK_ENABLE")])
    ports.pop("GLOBAL_BUFFER_OUTPUT" * (kind == "SB_IO"), None)
    if kind == "ICESTORM_SPRAM":
        outputs: Connections = {port: ["x"] for port in cell["port_directions"]}
        kind, ports = "SB_SPRAM256KA", as_buses(outputs | ports)
    elif kind not in ("ICESTORM_LC", "ICESTORM_RAM", "SB_IO", "SB_GB"):
        raise NoModelError(kind)
    return {"type": kind, "parameters": cell["parameters"], "connections": ports}


def _unpacked(package: str, built: Files) -> str:
    """Returns the bitstream as Verilog. A `NoModelError` says why that cannot be done."""
    top = json.loads(built("top.json"))["modules"]["top"]
    ports = {str(port["bits"]): name for name, port in top["ports"].items()}
    plls = [cell for cell in top["cells"].values() if cell["type"] == "SB_PLL40_PAD"]
    kinds = (cell["type"] for cell in top["cells"].values())
    unknown = [_PLAIN_NAMES.get(kind, kind) for kind in kinds if not _KNOWN.fullmatch(kind)]
    if unknown or len(plls) > 1:
        raise NoModelError(f"IceStorm has no model of {[*unknown, 'two PLLs'][0]}")
    try:
        command_for("icebox_vlog")
    except MissingToolError:
        raise NoModelError("IceStorm is not installed") from None

    announce("Unpacking the bitstream")
    with workspace({name: built(name) for name in ("top.bin", "top.pcf")}) as work:
        run_tool("iceunpack", ["top.bin", "top.asc"], work)
        options = ["-s", "-c", "-n", "top", "-p", "top.pcf", "-d", package]
        verilog = run_tool("icebox_vlog", [*options, "top.asc"], work)
    # It leaves a PLL's own pad unconnected. The netlist says which port that is.
    pad = next((ports[str(pll["connections"]["PACKAGEPIN"])] for pll in plls), "")
    return re.sub(r"\.PACKAGEPIN\(\w+\)", lambda _: f".PACKAGEPIN(\\{pad} )", verilog)
