"""The netlists that nextpnr writes, as JSON."""

import json
import re
from collections.abc import Callable, Mapping
from typing import NotRequired, TypedDict

from ws2812_sim.netlists.logic import Bit

Ports = dict[str, list[Bit]]
#: Reads one of a build's files, by its name.
Files = Callable[[str], bytes]


class NoModelError(Exception):
    """Says why a stage of the build cannot be simulated."""


class JsonCell(TypedDict):
    type: str
    parameters: dict[str, str]
    connections: Ports
    port_directions: NotRequired[dict[str, str]]


def rewritten(routed: str, rewrite: Callable[[JsonCell], JsonCell | None]) -> str:
    """The netlist with each cell replaced, or left out where `rewrite` gives nothing."""
    top = json.loads(routed)["modules"]["top"]
    cells = {name: new for name, cell in top["cells"].items() if (new := rewrite(cell))}
    return json.dumps({"modules": {"top": {"ports": top["ports"], "cells": cells}}})


def tied(cell: JsonCell, level: Callable[[str], str]) -> Ports:
    """Its connections, with each open input at the `level` for that port's name."""
    ports = {port: bits for port, bits in cell["connections"].items() if bits}
    inputs = (port for port, way in cell["port_directions"].items() if way == "input")
    levels: Ports = {port: [level(port)] for port in inputs}
    return levels | ports


def as_buses(ports: Mapping[str, list[Bit]]) -> Ports:
    """Joins `AD0`, `AD1`, ... into `AD`. A bit that is missing is undefined."""
    buses: Ports = {}
    for port, bits in ports.items():
        if found := re.fullmatch(r"(\w+?)_?(\d+)", port):
            bus, place = buses.setdefault(found[1], []), int(found[2])
            bus += ["x"] * (place + 1 - len(bus))
            [bus[place]] = bits
        else:
            buses[port] = bits
    return buses
