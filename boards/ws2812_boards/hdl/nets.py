"""This checks who drives each net of a design, before Yosys has tidied any fault away."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count

from ws2812 import InputError
from ws2812.units import listed
from ws2812_sim.circuits.circuit import Pad

from .cells import TAP
from .graph import BitGraph, Json, token_of
from .sensitivity import stale_bits
from .source import Doubt, Source

INNER_Z = (
    "this z cannot be built. Release a port in one step, as in: assign pin = enable ? value : "
    "1'bz. If it is only read, make it an input"
)


class Nets:
    """This examines the `graph` of a flat module, and gives it an input for each free net.

    `setters` has, for the token that declares a signal, a token of each thing that sets it.
    """

    def __init__(
        self, graph: BitGraph, source: Source, setters: Mapping[int, Sequence[int]]
    ) -> None:
        self._graph, self._source, self._setters = graph, source, setters
        # Yosys gives an x to each bit of a variable that nothing sets.
        self._unset = {
            bit: (cell["connections"]["A"], place)
            for cell in self._graph.cells
            if cell["type"] == "$buf" and "x" in cell["connections"]["A"]
            for place, bit in enumerate(cell["connections"]["Y"])
            if cell["connections"]["A"][place] == "x"
        }
        #: The new input ports, for the nets that only a black box can drive.
        self.free = list(self._free_tapped_nets())
        self._doubts = dict(self._doubtful_bits())
        for levels, place in self._unset.values():
            levels[place] = "0"

    def _free_tapped_nets(self) -> Iterator[str]:
        graph = self._graph
        taps = (net["bits"] for net in graph.nets.values() if TAP in net["attributes"])
        tapped = graph.fanin(bit for bits in taps for bit in bits)
        if not (free := {bit for bit in tapped if graph.is_undriven(bit) or bit in self._unset}):
            return
        nets = graph.module["netnames"]
        numbers = count(
            1 + max(n for net in nets.values() for n in net["bits"] if isinstance(n, int))
        )
        for name, net in graph.nets.items():
            if inputs := {bit: next(numbers) for bit in net["bits"] if bit in free}:
                free -= inputs.keys()
                for bit, new in inputs.items():
                    self._drive(bit, new)
                port = f"{name}.driver" if name in graph.ports else name
                nets.pop(port, None)
                graph.ports[port] = {"direction": "input", "bits": list(inputs.values())}
                yield port

    def _drive(self, bit: int, new_input: int) -> None:
        self._graph.outside.add(new_input)
        if bit in self._unset:
            levels, place = self._unset.pop(bit)
            levels[place] = new_input
            return
        self._graph.module["cells"][f"${TAP}{bit}"] = buffer = {
            "type": "$buf",
            "parameters": {"WIDTH": 1},
            "attributes": {},
            "port_directions": {"A": "input", "Y": "output"},
            "connections": {"A": [new_input], "Y": [bit]},
        }
        self._graph.add(buffer)

    def _doubtful_bits(self) -> Iterator[tuple[int, Doubt]]:
        for name, net in self._graph.nets.items():
            if (token := token_of(net)) is None:
                continue
            if doubt := self._source.doubts.get(token):
                scope = name[: name.rfind(".") + 1]
                doubt = Doubt(
                    doubt.message, *([scope + one for one in names] for names in doubt[1:])
                )
                yield from ((bit, doubt) for bit in net["bits"])
            # The rest of a variable that is set in part is like a register with no initial value.
            never_set = self._unset if token not in self._setters else {}
            for place, bit in enumerate(net["bits"]):
                if self._graph.is_undriven(bit) or bit in never_set:
                    is_whole = token not in self._setters or len(net["bits"]) == 1
                    what = name if is_whole else f"bit {place + net.get('offset', 0)} of {name}"
                    why = f"nothing drives {what}, so a simulator has no value for it"
                    yield bit, doubt or Doubt(f"{self._source.places[token]}: {why}")

    def refuse_two_drivers(self) -> None:
        """Refuses a bit with two drivers, unless it is never used, like a shared loop counter."""
        graph = self._graph
        inputs = set(graph.port_bits("input"))
        clashes = {bit for bit, all in graph.drivers.items() if len(all) + (bit in inputs) > 1}
        if not clashes:
            return
        used = graph.port_bits("input", "output", "inout")
        cells = (cell for cell in graph.cells if not cell["type"].startswith("$"))
        used += [bit for cell in cells for bits in cell["connections"].values() for bit in bits]
        clashes.intersection_update(graph.cone(used))
        for name, net in graph.nets.items():
            if not clashes.isdisjoint(net["bits"]) and (token := token_of(net)) is not None:
                tokens = list(self._setters.get(token, ()))
                tokens += [token] * (len(tokens) < 2)
                places = [str(self._source.places[one]) for one in sorted(tokens)]
                raise InputError(
                    f"{places[0]}: {name} has more than one driver, at {listed(places[:4])}. A "
                    f"simulator and an FPGA settle that differently, so set it in one place only"
                )

    def refuse_doubts(self, pads: Iterable[Pad]) -> None:
        """Refuses the nearest doubt about any signal that these output bits depend on."""
        graph = self._graph
        pins = [graph.ports[name]["bits"][place] for name, place in pads]
        cone = list(graph.cone(pins))
        doubts = {bit: self._doubts[bit] for bit in cone if bit in self._doubts}
        of_lists = {bit: doubt for bit, doubt in doubts.items() if doubt.unlisted}
        stale = stale_bits(graph, of_lists, pins) if of_lists else set()
        for bit, doubt in doubts.items():
            if bit in stale or bit not in of_lists:
                raise InputError(doubt.message)
        cells = graph.cells_behind(pins)
        # Yosys may simplify a z away, so it is looked for here.
        if graph.may_float(bit for cell in cells for bit in _levels_read_by(cell)):
            reader = next(cell for cell in cells if graph.may_float(_levels_read_by(cell)))
            raise self._source.error(token_of(reader) or 0, INNER_Z)
        for cell in cells:
            memory = graph.module.get("memories", {}).get(cell["parameters"].get("MEMID", "")[1:])
            if memory and (found := self._source.doubts.get(token_of(memory) or 0)):
                raise InputError(found.message)


def _levels_read_by(cell: Json) -> Iterator[int]:
    """Yields the inputs of one of Yosys's cells, except the data that it only passes on."""
    passed_on = ("A", "B") if cell["type"] in ("$buf", "$mux", "$pmux", "$eqx", "$nex") else ()
    for port, direction in cell["port_directions"].items() if cell["type"][0] == "$" else ():
        if direction == "input" and port not in passed_on:
            yield from cell["connections"][port]
