"""This tells whether a sensitivity list that leaves out a signal changes what an LED pin does.

It does not if the pin needs nothing that the missing signal decides. Nor does it if the list has
the clock in it: the block then follows half a cycle late, which registers on that clock never see.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from .graph import BitGraph
from .source import Doubt


def stale_bits(graph: BitGraph, doubts: Mapping[int, Doubt], pins: Sequence[int]) -> set[int]:
    """Returns those of the doubtful bits behind `pins` that a simulator would have wrong."""
    cells = graph.cells_behind(pins)
    registers = [
        cell["connections"] | cell["parameters"] for cell in cells if "dff" in cell["type"]
    ]
    stops = {bit for register in registers for bit in register["Q"]}
    bits_of = defaultdict[str, list[int]](list)
    for name, net in graph.nets.items():
        # A record's port is a port for each of its fields.
        for whole in {name.lower(), name.lower().rpartition(".")[0]}:
            bits_of[whole] += net["bits"]

    def origins(names: Iterable[str]) -> set[int]:
        return {graph.origin(bit) for name in names for bit in bits_of[name.lower()]}

    def is_late(bit: int, unlisted: Sequence[str]) -> bool:
        behind = set(graph.cone(graph.fanin([bit]), stops))
        loads = [one.get("ALOAD", []) for one in registers if not behind.isdisjoint(one["Q"])]
        behind.update(graph.cone((load for bits in loads for load in bits), stops))
        is_known = all(bits_of[name.lower()] for name in unlisted)
        return not is_known or not behind.isdisjoint(origins(unlisted))

    late = {bit for bit, doubt in doubts.items() if is_late(bit, doubt.unlisted)}
    clocks = [origins(doubts[bit].unread) for bit in late]
    edges = {(graph.origin(one["CLK"][0]), one["CLK_POLARITY"]) for one in registers}
    listed = [clock for clock, _ in edges if all(clock in one for one in clocks)]
    if len(listed) != 1:
        return late

    at_once = [*pins, *graph.fanin(late)]
    for register in registers:
        ports = (
            ("CLK", "ALOAD")
            if graph.origin(register["CLK"][0]) in listed
            else ("CLK", "ALOAD", "D", "EN")
        )
        at_once += [bit for port in ports for bit in register.get(port, ())]
    for cell in cells:
        if not cell["type"].startswith("$"):
            at_once += [bit for bits in cell["connections"].values() for bit in bits]
    return late.intersection(graph.cone(at_once, stops))
