"""This works out how fast each clock's logic must be, and reads how fast nextpnr has made it."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from ws2812_sim.circuits.gate_level import Clock
from ws2812_sim.circuits.library import UnknownClockError
from ws2812_sim.circuits.logic import Logic
from ws2812_sim.netlist.netlist import Netlist
from ws2812_sim.tools import write_for_tool

from ..catalogue.boards import Board
from ..families import Family

# What nextpnr adds to the name of a clock's net.
_DECORATIONS = re.compile(r"^\$glbnet\$|(_\$glb_\w+|\$(SB|TRELLIS)_IO_\w+)+$")


@dataclass(frozen=True)
class ClockResult:
    name: str
    needed_mhz: float
    fmax_mhz: float


@dataclass(frozen=True)
class Need:
    """This says how fast the logic on a clock must be. `nets` are the clock's names."""

    name: str
    hertz: Fraction
    nets: frozenset[str]


def needs_of(netlist: Netlist, board: Board, synthesised: Logic) -> Iterator[Need]:
    """Yields the need of each clock whose frequency is known, with the first LED pin's first."""
    gates = netlist.gates
    circuit = gates.circuit
    aig, names = gates.aig, dict[int, set[str]]()
    edges = {register.clock >> 1: register.clock for register in aig.registers.values()}
    for bit, literal in aig.nets.items():
        if literal >> 1 in edges:
            names.setdefault(literal >> 1, set()).update(circuit.logic.names_of(bit))
    sck = "sck" in netlist.link and circuit.input(netlist.inputs["sck"].pads[0])
    needs = []
    for variable, own in names.items():
        # Synthesis gives a net more names, and nextpnr may pick any of them.
        bits = {w.bits[0] for n, w in synthesised.wires.items() if n in own and len(w.bits) == 1}
        nets = frozenset(own).union(*map(synthesised.names_of, bits))
        if sck and aig.nets.get(sck) == 2 * variable:
            needs.append(Need("SPI", netlist.spi_clock, nets))
        with suppress(UnknownClockError):
            stoppable = gates.stoppable.get(variable)
            clock = Clock(stoppable) if stoppable else gates.trace_clock(edges[variable])
            is_boards = clock.divider == 1 and clock.hertz == board.clock
            name = "oscillator" if is_boards else min(sorted(own), key=len, default="divided")
            name = "system" if clock == netlist.leds[0].clock else name
            needs.append(Need(name, clock.hertz * (1 + clock.tolerance), nets))
    yield from sorted(needs, key=lambda need: need.name != "system")


def constrain(file: Path, needs: list[Need], family: Family) -> None:
    """Adds the clocks to the constraints. Nets' names are user text, so only plain ones go in."""
    lines = [
        family.clock_constraint(net, float(need.hertz / 10**6))
        for need in needs
        for net in sorted(need.nets)
        if re.fullmatch(r"[\w.]+", net, re.ASCII) and net.count(".") < 3
    ]
    write_for_tool(file, file.read_text("utf-8") + "\n" + "".join(lines))


def timing_warnings(synthesised: Logic, family: Family) -> Iterator[str]:
    for kind in sorted({cell.type for cell in synthesised.cells}):
        if re.fullmatch(family.untimed_cells, kind):
            yield f"nextpnr cannot time {kind}, so paths through it are not in the timing check."
        for kinds, port in family.untimed_ports.items():
            if re.fullmatch(kinds, kind):
                yield f"nextpnr cannot time {port} of {kind}, so paths to it are not checked."


def doubtful_holds(log: str, family: Family) -> int:
    """Returns how many paths may miss a hold time. The log shows only the worst ones' ends."""
    counts = re.findall(r"(\d+) Hold/min time violations", log)
    ends = re.findall(r"(?m)^\w+: +hold .* Source \S+\.(\w+)\s*$", log)
    are_false = ends and all(re.fullmatch(family.false_holds, port) for port in ends)
    return 0 if are_false or not counts else int(counts[-1])


def results(
    needs: list[Need], fmax: Mapping[str, Mapping[str, float]]
) -> tuple[list[ClockResult], list[str]]:
    """Returns each clock's Fmax beside its need, and a warning for each need that is a guess.

    A clock that is none of `needs` is held to what nextpnr was told or worked out. It might be one
    of them under a new name, so it must also be as fast as any that is missing.
    """
    names = {net: _DECORATIONS.sub("", net) for net in fmax}
    missing = [float(need.hertz / 10**6) for need in needs if need.nets.isdisjoint(names.values())]
    clocks, assumptions = [], []
    for net, name in names.items():
        need, result = next((need for need in needs if name in need.nets), None), fmax[net]
        needed = float(need.hertz / 10**6) if need else max([result["constraint"], *missing])
        clock = ClockResult(
            need.name if need else name, round(needed, 3), round(result["achieved"], 2)
        )
        clocks.append(clock)
        if need is None:
            assumptions.append(
                f"The frequency of the clock {name} is not known, so its timing is checked at "
                f"{clock.needed_mhz:g} MHz. Make sure that it is at most {clock.fmax_mhz:g} MHz."
            )
    return sorted(clocks, key=lambda clock: clock.name != "system"), assumptions
