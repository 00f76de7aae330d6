"""A harness's netlist as an Amaranth module again, for Amaranth's simulator."""

import operator
import re
from collections.abc import Callable, Sequence
from itertools import groupby

from amaranth import Assert, Cat, ClockDomain, Const, Format, Module, Mux, Print, Signal, Value
from amaranth.lib.memory import Memory

from ..netlists.logic import Bit, Cell
from .harness import Harness

_ON_WORDS: dict[str, Callable[..., Value]] = {
    **{f"${name}": getattr(operator, name) for name in ("add", "sub", "mul", "xor", "neg")},
    **{f"${name}": getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")},
    **dict.fromkeys(("$reduce_or", "$reduce_bool"), lambda a: a.any()),
    "$not": operator.invert,
    "$and": operator.and_,
    "$or": operator.or_,
    "$reduce_and": lambda a: a.all(),
    "$reduce_xor": lambda a: a.xor(),
    "$logic_not": lambda a: ~a.any(),
    "$logic_and": lambda a, b: a.any() & b.any(),
    "$logic_or": lambda a, b: a.any() | b.any(),
    "$shl": operator.lshift,
    "$shr": lambda a, b: a.as_unsigned() >> b,
    "$sshr": operator.rshift,
}
# Yosys widens the first operand of these to the size of the result.
_WIDENED = ("$not", "$shr")
_PLACEHOLDER = re.compile(r"(\{\{|\}\})|\{(\d+):(?:U|([<>=])(.)(\d*)(\w)([-+ ]?#?)(_?)([su]?))\}")


class Rebuilt:
    """`ports` has the harness's ports. `starts` are registers to set before the first cycle."""

    def __init__(self, harness: Harness) -> None:
        self.module, logic = Module(), harness.logic
        self.starts: list[tuple[Signal, int]] = []
        self._places: dict[Bit, tuple[Signal, int]] = {}
        self._domains: dict[tuple[Bit, ...], str] = {}
        self.ports = {
            name: self._signal(logic.ports[name], harness.init * (name == "stimulus"))
            for name in ("clk", "stimulus", *harness.triggers)
        }
        for cell in logic.cells:
            for bits in cell.outputs.values():
                start = sum(1 << place for place, bit in enumerate(bits) if bit in logic.ones)
                init = cell.number("ARST_VALUE") if cell.type == "$adff" else start
                signal = self._signal(bits, init)
                self.starts += [(signal, start)] * (init != start)
        for cell in logic.cells:
            self._add(cell)
        self.probe, self.sources = (self._value(logic.ports[name]) for name in ("probe", "sources"))

    def _signal(self, bits: Sequence[Bit], init: int) -> Signal:
        signal = Signal(len(bits), init=init)
        self._places |= {bit: (signal, place) for place, bit in enumerate(bits)}
        return signal

    def _value(self, bits: Sequence[Bit]) -> Value:
        """Neighbouring bits of one signal are taken together, which simulates much faster."""

        def run_of(entry: tuple[int, Bit]) -> tuple[int, int] | None:
            found = self._places.get(entry[1])
            return found and (id(found[0]), found[1] - entry[0])

        parts: list[Value] = []
        for is_signal, entries in groupby(enumerate(bits), run_of):
            run = [bit for _, bit in entries]
            if is_signal:
                signal, first = self._places[run[0]]
                parts.append(signal if len(run) == len(signal) else signal[first:][: len(run)])
            else:
                parts.append(Const(int("".join(map(str, reversed(run))), 2), len(run)))
        return parts[0] if len(parts) == 1 else Cat(*parts)

    def _domain(self, *triggers: Bit) -> str:
        """For a clock, and perhaps an asynchronous reset. With neither, it is `comb`."""
        if triggers and triggers not in self._domains:
            has_reset = len(triggers) > 1
            name = self._domains[triggers] = f"domain{len(self._domains)}"
            domain = ClockDomain(name, reset_less=not has_reset, async_reset=has_reset)
            for port, trigger in zip(("clk", "rst"), triggers, strict=False):
                setattr(domain, port, self._places[trigger][0])
            self.module.domains += domain
        return self._domains.get(triggers, "comb")

    def _add(self, cell: Cell) -> None:
        m, ends = self.module, cell.inputs
        if cell.type == "$mem_v2":
            self._add_memory(cell)
        elif cell.type in ("$print", "$check"):
            self._add_message(cell)
        elif cell.type in ("$dff", "$adff"):
            domain = self._domain(*ends["CLK"], *ends.get("ARST", ()))
            m.d[domain] += self._value(cell.outputs["Q"]).eq(self._value(ends["D"]))
        elif cell.outputs.get("Y"):
            m.d.comb += self._value(cell.outputs["Y"]).eq(self._result(cell))

    def _result(self, cell: Cell) -> Value:
        values = {port: self._value(bits) for port, bits in cell.inputs.items()}
        if "S" in values:
            result = values["A"]
            for place, chosen in enumerate(values["S"]):
                result = Mux(chosen, values["B"].word_select(place, len(values["A"])), result)
            return result
        operands = [
            value.as_signed() if cell.number(f"{port}_SIGNED") else value
            for port, value in sorted(values.items())
        ]
        if cell.type in _WIDENED and len(operands[0]) < cell.number("Y_WIDTH"):
            operands[0] = (operands[0] | Const(0, cell.number("Y_WIDTH")))[: cell.number("Y_WIDTH")]
        return _ON_WORDS[cell.type](*operands)

    def _add_memory(self, cell: Cell) -> None:
        width, depth, contents = (cell.number(key) for key in ("WIDTH", "SIZE", "INIT"))
        words = [contents >> n * width & (1 << width) - 1 for n in range(depth * bool(contents))]
        m = self.module
        memory: Memory = Memory(shape=width, depth=depth, init=words)
        m.submodules += memory

        def part(bits: list[Bit], number: int, size: int) -> Value:
            return self._value(bits[number * size :][:size])

        for n, clock in enumerate(cell.inputs["WR_CLK"]):
            writer = memory.write_port(domain=self._domain(clock), granularity=1)
            m.d.comb += [
                writer.addr.eq(part(cell.inputs["WR_ADDR"], n, cell.number("ABITS"))),
                writer.data.eq(part(cell.inputs["WR_DATA"], n, width)),
                writer.en.eq(part(cell.inputs["WR_EN"], n, width)),
            ]
        for n in range(cell.number("RD_PORTS")):
            reader = memory.read_port(domain="comb")
            m.d.comb += reader.addr.eq(part(cell.inputs["RD_ADDR"], n, cell.number("ABITS")))
            m.d.comb += part(cell.outputs["RD_DATA"], n, width).eq(reader.data)

    def _add_message(self, cell: Cell) -> None:
        m, rest, arguments = self.module, self._value(cell.inputs["ARGS"]), list[Value]()

        def placeholder(match: re.Match[str]) -> str:
            """From Yosys's form of it to Python's."""
            nonlocal rest
            brace, size, align, fill, width, kind, flags, grouping, sign = match.groups()
            if brace:
                return brace
            value, rest = rest[: int(size)], rest[int(size) :]
            if kind == "c":  # A string, with its first letter highest.
                value = Cat(*(value[n - 8 : n] for n in range(len(value), 0, -8)))
            arguments.append(value.as_signed() if sign == "s" else value)
            letter = {"h": "x", "H": "X", "c": "s"}.get(kind, kind)
            return f"{{:{fill}{align}{flags}{width}{grouping}{letter}}}" if kind else "{:c}"

        text = _PLACEHOLDER.sub(placeholder, cell.parameters["FORMAT"])
        message, domain = Format(text, *arguments), self._domain(*cell.inputs["TRG"])
        with m.If(self._value(cell.inputs["EN"])):
            if cell.type == "$print":
                m.d[domain] += Print(message, end="")
            elif cell.text("FLAVOR") != "cover":
                m.d[domain] += Assert(self._value(cell.inputs["A"]), message if text else None)
