"""What an iCE40's cells do, in the netlists before and after routing."""

import json
import re
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

from ws2812.units import hertz
from ws2812_sim.netlists.logic import Bit, Cell

from .oscillator import INTERNAL_TOLERANCE, Oscillator, UnknownClockError

MODELS = {"ws2812_ice40.v": Path(__file__).with_suffix(".v").read_text()}
#: `EQUIV` leaves out Yosys's model of SPRAM, and changes nothing else.
READ_MODELS = "read_verilog -D EQUIV +/ice40/cells_sim.v; read_verilog -overwrite ws2812_ice40.v"
#: The output of a PLL that rises once its clock is steady.
LOCK = "LOCK"

_INTERNAL = {"SB_HFOSC": ("CLKHF", 48_000_000), "SB_LFOSC": ("CLKLF", 10_000)}
_MAKES_CLOCKS = re.compile(r"SB_[HL]FOSC|SB_PLL40_\w+")
_IN_ICESTORM = re.compile(r"\$\w+|SB_(LUT4|CARRY|DFF\w*|RAM40_4K\w*|GB|IO|GB_IO|PLL40_(PAD|CORE))")
_PLAIN_NAMES = {"SB_SPRAM256KA": "SPRAM", **dict.fromkeys(_INTERNAL, "the internal oscillator")}
# The range in which a PLL's oscillator locks, from IceStorm's icepll.
_SLOWEST_VCO, _FASTEST_VCO = 533_000_000, 1_066_000_000

# Yosys 0.71 scrambles a block RAM's contents if any bit of them is undefined.
_DEFINE_CONTENTS = (
    "memory_libmap -lib +/ice40/brams.txt\nsetundef -zero -params t:$__ICE40_RAM4K_\n"
)


def with_whole_tables(script: str) -> str:
    """A synthesis script that also keeps memories' contents under a user's own faulty Yosys."""

    def split(line: re.Match[str]) -> str:
        if re.search(r" -(nobram|spram|run)\b", line[0]):  # The user has taken over this step.
            return line[0]
        return f"{line[0]} -run :map_ram\n{_DEFINE_CONTENTS}{line[0]} -run map_ram:"

    return re.sub(r"(?m)^ *synth_ice40 .*", split, script)


def makes_clocks(cell: Cell) -> bool:
    return bool(_MAKES_CLOCKS.fullmatch(cell.type))


def clocks_of(cell: Cell, known: Mapping[Bit, Oscillator]) -> dict[str, Oscillator]:
    """The clock at each output of an oscillator or a PLL, whose reference must be `known`."""
    if cell.type in _INTERNAL:
        port, rate = _INTERNAL[cell.type]
        _require(cell, {f"{port}EN": "1", f"{port}PU": "1"})
        divider = 2 ** int(cell.text("CLKHF_DIV", "0b00"), 2)
        return {port: Oscillator(cell.type, Fraction(rate, divider), INTERNAL_TOLERANCE)}

    _require(cell, {"RESETB": "1", "BYPASS": "0", "LATCHINPUTVALUE": "0"})
    [pin] = cell.inputs.get("PACKAGEPIN") or cell.inputs.get("REFERENCECLK") or ["0"]
    if pin not in known:
        raise UnknownClockError(f"the reference of {cell.type} is not an oscillator")
    if (path := cell.text("FEEDBACK_PATH", "SIMPLE")) != "SIMPLE":
        raise UnknownClockError(f"the feedback path of {cell.type} is {path}, not SIMPLE")
    reference = known[pin]
    vco = reference.hertz * (cell.number("DIVF") + 1) / (cell.number("DIVR") + 1)
    if not _SLOWEST_VCO <= vco <= _FASTEST_VCO:
        raise UnknownClockError(f"{cell.type} may not lock, as its VCO would run at {hertz(vco)}")
    clocks = {}
    for port in (port for port in cell.outputs if port.startswith("PLLOUT")):
        side = port[-1] * port.endswith(("COREA", "GLOBALA", "COREB", "GLOBALB"))
        chosen = cell.text(f"PLLOUT_SELECT{side and '_PORT' + side}", "GENCLK")
        if cell.type == "SB_PLL40_2_PAD" and side == "A":
            clocks[port] = reference
        elif chosen in ("GENCLK", "GENCLK_HALF"):
            rate = vco / 2 ** (cell.number("DIVQ") + (chosen != "GENCLK"))
            clocks[port] = Oscillator(f"a PLL on {reference.name}", rate, reference.tolerance)
    return clocks


def _require(cell: Cell, levels: Mapping[str, str]) -> None:
    for port, level in levels.items():
        if (cell.inputs.get(port) or ["0"]) != [level]:
            raise UnknownClockError(f"{port} of {cell.type} is not tied to {level}")


def unknown_to_icestorm(synthesised: str) -> str:
    """A part of this netlist that `icebox_vlog` would leave out, if there is one."""
    kinds = [cell["type"] for cell in json.loads(synthesised)["modules"]["top"]["cells"].values()]
    unknown = [_PLAIN_NAMES.get(kind, kind) for kind in kinds if not _IN_ICESTORM.fullmatch(kind)]
    return [*unknown, "two PLLs" * (kinds.count("SB_PLL40_PAD") > 1)][0]


def with_pll_pad(unpacked: str, synthesised: str) -> str:
    """`icebox_vlog` leaves a PLL's own pad unconnected. The netlist says which port that is."""
    top = json.loads(synthesised)["modules"]["top"]
    ports = {str(port["bits"]): name for name, port in top["ports"].items()}
    plls = (cell for cell in top["cells"].values() if cell["type"] == "SB_PLL40_PAD")
    pad = next((ports[str(pll["connections"]["PACKAGEPIN"])] for pll in plls), "")
    return re.sub(r"\.PACKAGEPIN\(\w+\)", lambda _: f".PACKAGEPIN(\\{pad} )", unpacked)


def routed_as_modelled(routed: str, synthesised: str) -> str:
    """nextpnr's netlist, in cells that have models. Raises `LookupError` if that cannot be.

    It leaves out the wires from oscillators and pads to the global buffers. So those cells come
    from the `synthesised` netlist, and are joined to the nets that have kept their names.
    """
    after, before = (json.loads(text)["modules"]["top"] for text in (routed, synthesised))
    same = {"0": "0", "1": "1"}
    for name, wire in before["netnames"].items():
        for place, bit in enumerate(wire["bits"]):
            if twin := after["netnames"].get(
                name if len(wire["bits"]) == 1 else f"{name}[{place}]"
            ):
                same.setdefault(bit, twin["bits"][0])
    for name, port in before["ports"].items():
        same |= zip(port["bits"], after["ports"][name]["bits"], strict=True)

    cells, locks = {}, list[Any]()
    for name, cell in after["cells"].items():
        ports = {port: bits for port, bits in cell["connections"].items() if bits}
        if cell["type"] in ("ICESTORM_PLL", "ICESTORM_HFOSC", "ICESTORM_LFOSC"):
            locks += ports.get(LOCK, ())
        elif cell["type"] != "SB_GB" or len(ports) == 2:
            cells[name] = _modelled(cell, ports)
    for name, cell in before["cells"].items():
        kind, ports = cell["type"], cell["connections"]
        if kind == "SB_GB_IO":
            pad, net = ports["PACKAGE_PIN"], ports["GLOBAL_BUFFER_OUTPUT"]
            kind, ports = (
                "SB_GB",
                {"USER_SIGNAL_TO_GLOBAL_BUFFER": pad, "GLOBAL_BUFFER_OUTPUT": net},
            )
        elif not _MAKES_CLOCKS.fullmatch(kind):
            continue
        joined = {port: [same[bit] for bit in bits] for port, bits in ports.items() if port != LOCK}
        joined |= {LOCK: [locks.pop()]} if LOCK in ports and locks else {}
        parameters = cell["parameters"] if kind != "SB_GB" else {}
        cells[f"{name}$own"] = {"type": kind, "parameters": parameters, "connections": joined}
    return json.dumps({"modules": {"top": {"ports": after["ports"], "cells": cells}}})


def _modelled(cell: Mapping[str, Any], ports: dict[str, list[Bit]]) -> dict[str, Any]:
    kind, parameters = cell["type"], cell["parameters"]
    for port, way in cell["port_directions"].items():
        if way == "input":  # Left open, an enable is high.
            ports.setdefault(port, ["01"[port in ("CEN", "RCLKE", "WCLKE", "CLOCK_ENABLE")]])
    ports.pop("GLOBAL_BUFFER_OUTPUT" * (kind == "SB_IO"), None)
    if kind == "ICESTORM_SPRAM":
        buses: dict[str, list[Bit]] = {}
        for port in sorted(cell["port_directions"], key=lambda port: (len(port), port)):
            buses.setdefault(re.sub(r"_\d+$", "", port), []).extend(ports.get(port, ["x"]))
        kind, ports = "SB_SPRAM256KA", buses
    elif kind not in ("ICESTORM_LC", "ICESTORM_RAM", "SB_IO", "SB_GB"):
        raise LookupError(kind)
    return {"type": kind, "parameters": parameters, "connections": ports}
