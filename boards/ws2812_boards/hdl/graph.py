"""`BitGraph` says what drives each bit of a module in Yosys's JSON, and what a bit depends on."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from typing import Any

Json = dict[str, Any]

# Each bit of these cells' outputs depends only on the same bit of their data.
_BITWISE = ("$buf", "$mux", "$tribuf", "$dff", "$dffe", "$adff", "$aldff", "$aldffe", "$dlatch")
_DATA_PORTS = ("A", "B", "D", "AD")


def token_of(item: Json) -> int | None:
    """Returns the token that a net or a cell has come from. Yosys writes `file:line.column`."""
    line = item["attributes"].get("src", "").partition(":")[2].partition(".")[0]
    return int(line) - 1 if line.isdigit() and int(line) else None


class BitGraph:
    """This is a flat module as Yosys has first read it, so each assignment is still a buffer."""

    def __init__(self, module: Json) -> None:
        self.module, self.ports = module, module["ports"]
        nets = module["netnames"].items()
        self.nets: dict[str, Json] = {name: net for name, net in nets if not net["hide_name"]}
        self.cells: list[Json] = []
        #: For each bit, the number of each cell that drives it, and the place in its output.
        self.drivers: dict[int, list[tuple[int, int]]] = {}
        #: The bits that may be driven through a pad.
        self.outside = set(self.port_bits("input", "inout"))
        self._writers = defaultdict[str, list[Json]](list)
        for cell in module["cells"].values():
            self.add(cell)

    def add(self, cell: Json) -> None:
        if cell["type"].startswith("$memwr"):
            self._writers[cell["parameters"]["MEMID"]].append(cell)
        for port, direction in cell["port_directions"].items():
            if direction == "inout":
                self.outside.update(cell["connections"][port])
            elif direction == "output":
                for place, bit in enumerate(cell["connections"][port]):
                    self.drivers.setdefault(bit, []).append((len(self.cells), place))
        self.cells.append(cell)

    def port_bits(self, *directions: str) -> list[int]:
        ports = (port for port in self.ports.values() if port["direction"] in directions)
        return [bit for port in ports for bit in port["bits"]]

    def is_undriven(self, bit: int | str) -> bool:
        return isinstance(bit, int) and bit not in self.drivers and bit not in self.outside

    def cells_behind(self, ends: Iterable[int]) -> list[Json]:
        numbers = (number for bit in self.cone(ends) for number, _ in self.drivers.get(bit, ()))
        return [self.cells[number] for number in dict.fromkeys(numbers)]

    def origin(self, bit: int) -> int:
        """Follows a bit back through assignments, which may go round in a circle."""
        seen = set()
        while bit not in seen and len(drivers := self.drivers.get(bit, [])) == 1:
            seen.add(bit)
            number, place = drivers[0]
            if self.cells[number]["type"] == "$buf":
                bit = self.cells[number]["connections"]["A"][place]
        return bit

    def may_float(self, bits: Iterable[int | str]) -> bool:
        """Tells whether a `z` can come to any of these bits, other than through a pad."""
        pads = self.outside.union(self.port_bits("output")) - {"z"}
        queue = [bit for bit in bits if bit not in pads]
        seen = set(queue)
        for bit in queue:  # It grows meanwhile.
            for number, place in self.drivers.get(bit, ()):  # type: ignore[arg-type]
                kind, ends = self.cells[number]["type"], self.cells[number]["connections"]
                if kind in ("$tribuf", "$_TBUF_"):
                    return True
                if kind in ("$buf", "$mux", "$pmux"):
                    data = {ends["A"][place], *ends.get("B", [])[place :: len(ends["Y"])]}
                    queue += data - seen - pads
                    seen |= data
        return "z" in seen

    def cone(self, ends: Iterable[int], stops: Container[int] = ()) -> Iterator[int]:
        """Yields the bits that `ends` depend on, nearest first, and none from behind `stops`."""
        queue, crossed = list(ends), set[int]()
        seen = set(queue)
        for bit in queue:  # It grows meanwhile.
            yield bit
            if bit not in stops:
                new = [one for one in dict.fromkeys(self._fanin(bit, crossed)) if one not in seen]
                seen.update(new)
                queue += new

    def fanin(self, bits: Iterable[int]) -> list[int]:
        crossed = set[int]()
        return [source for bit in bits for source in self._fanin(bit, crossed)]

    def _fanin(self, bit: int, crossed: set[int]) -> Iterator[int]:
        """Yields the inputs behind a bit. Those that all of a cell's bits share come only once."""
        for number, place in self.drivers.get(bit, ()):
            cell = self.cells[number]
            own, ends = _DATA_PORTS if cell["type"] in _BITWISE else (), cell["connections"]
            yield from (ends[port][place] for port in own if port in ends)
            if number not in crossed:
                crossed.add(number)
                for one in (cell, *self._writers.get(cell["parameters"].get("MEMID"), ())):
                    for port, direction in one["port_directions"].items():
                        if direction != "output" and port not in own:
                            yield from one["connections"][port]
