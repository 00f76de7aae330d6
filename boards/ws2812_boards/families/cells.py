"""These helpers read the settings of clock cells, and rewrite the cells in nextpnr's JSON."""

import json
import re
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from typing import NotRequired, TypedDict

from ws2812.units import hertz
from ws2812_sim.circuits.library import Oscillator, UnknownClockError
from ws2812_sim.circuits.logic import Bit, Cell

Connections = dict[str, list[Bit]]
#: Reads one of a build's files, by its name.
Files = Callable[[str], bytes]


def require_settings(cell: Cell, **defaults: str) -> None:
    for name, default in defaults.items():
        if (setting := cell.text(name, default)).lower() != default.lower():
            raise UnknownClockError(f"{name} of {cell.type} is {setting}, not {default}")


def setting(cell: Cell, name: str, default: int, possible: Collection[int]) -> int:
    """Returns a parameter that must be `possible`, since the tools change any other in silence."""
    if not re.fullmatch("[01]+", bits := cell.parameters.get(name, f"{default:b}")):
        raise UnknownClockError(f"{name} of {cell.type} is not a number")
    if (value := int(bits, 2)) not in possible:
        nearest = min(possible, key=lambda other: abs(other - value))
        raise UnknownClockError(
            f"{name} of {cell.type} is {value}, and the nearest that the FPGA has is {nearest}"
        )
    return value


def reference_of(cell: Cell, known: Mapping[Bit, Oscillator], *ports: str) -> Oscillator:
    [pin] = next(filter(None, map(cell.inputs.get, ports)), ["0"])
    if pin not in known:
        raise UnknownClockError(f"the reference of {cell.type} is not an oscillator")
    return known[pin]


def require_lock(cell: Cell, part: str, rate: Fraction, range_mhz: tuple[float, float]) -> None:
    slowest, fastest = range_mhz
    if not slowest <= rate / 10**6 <= fastest:
        raise UnknownClockError(
            f"{cell.type} may not lock, as its {part} would run at {hertz(rate)}, and is made for "
            f"{slowest:g} to {fastest:g} MHz"
        )


class NoModelError(Exception):
    """Says why a stage of the build cannot be simulated."""


class JsonCell(TypedDict):
    type: str
    parameters: dict[str, str]
    connections: Connections
    port_directions: NotRequired[dict[str, str]]


def rewritten(routed: str, rewrite: Callable[[JsonCell], JsonCell | None]) -> str:
    """Returns the netlist with each cell replaced, or left out where `rewrite` gives nothing."""
    top = json.loads(routed)["modules"]["top"]
    cells = {name: new for name, cell in top["cells"].items() if (new := rewrite(cell))}
    return json.dumps({"modules": {"top": {"ports": top["ports"], "cells": cells}}})


def tied(cell: JsonCell, level: Callable[[str], str]) -> Connections:
    """Returns a cell's connections, with each open input at the `level` for that port's name."""
    ports = {port: bits for port, bits in cell["connections"].items() if bits}
    inputs = (port for port, way in cell["port_directions"].items() if way == "input")
    levels: Connections = {port: [level(port)] for port in inputs}
    return levels | ports


def as_buses(ports: Mapping[str, list[Bit]]) -> Connections:
    """Joins `AD0`, `AD1`, ... into `AD`. A bit that is missing is undefined."""
    buses: Connections = {}
    for port, bits in ports.items():
        if found := re.fullmatch(r"(\w+?)_?(\d+)", port):
            bus, place = buses.setdefault(found[1], []), int(found[2])
            bus += ["x"] * (place + 1 - len(bus))
            [bus[place]] = bits
        else:
            buses[port] = bits
    return buses
