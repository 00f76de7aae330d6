"""A design as AND gates, inverters and registers that start at zero: Yosys's AIGER."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from ws2812_sim.toolchain.programs import run_tool

_TO_GATES = (
    "read_rtlil watched.il; proc; flatten; opt_expr; opt_clean; memory; techmap; opt_expr; "
    "opt_clean; dffunmap; aigmap; opt_expr; opt_merge; opt_clean; "
    "write_aiger -ascii -zinit -map watched.map watched.aag"
)


@dataclass(frozen=True)
class Cone:
    """All that one output depends on. Equal cones behave alike.

    Variable 0 is false. After it come the `inputs`, the registers and the gates. A literal is twice
    a variable, plus one if it is inverted. `nexts` has each register's next value.
    """

    inputs: int
    nexts: tuple[int, ...]
    gates: tuple[tuple[int, int], ...]
    output: int

    def compiled(self) -> Callable[..., Sequence[int]]:
        """`step(ones, *inputs, *registers)` gives the output, then the next registers.

        Each bit of the numbers is a case of its own, and `ones` has all those bits set.
        """

        def value(literal: int) -> str:
            return f"(v{literal // 2} ^ ones)" if literal % 2 else f"v{literal // 2}"

        first_gate = 1 + self.inputs + len(self.nexts)
        lines = [
            f"def step(ones, {', '.join(f'v{n}' for n in range(1, first_gate))}):",
            "v0 = 0",
            *(f"v{n} = {value(a)} & {value(b)}" for n, (a, b) in enumerate(self.gates, first_gate)),
            f"return [{', '.join(map(value, (self.output, *self.nexts)))}]",
        ]
        scope: dict[str, Callable[..., Sequence[int]]] = {}
        exec("\n ".join(lines), scope)
        return scope["step"]


class Circuit:
    """`inputs` and `registers` give the name and bit of each variable that has them."""

    def __init__(self, rtlil: str, work: Path) -> None:
        (work / "watched.il").write_text(rtlil, "utf-8")
        run_tool("yosys", ["-q", "-p", _TO_GATES], work, own=False)
        head, *lines = (work / "watched.aag").read_text("utf-8").splitlines()
        rows = (list(map(int, line.split())) for line in lines)
        inputs, latches, outputs, gates = (
            [next(rows) for _ in range(int(count))] for count in head.split()[2:6]
        )
        self._nexts = {row[0] // 2: row[1] for row in latches}
        self._gates = {row[0] // 2: (row[1], row[2]) for row in gates}
        self._outputs = [row[0] for row in outputs]
        names = re.findall(
            r"(?m)^(\w+) (\d+) (\d+) (.+)$", (work / "watched.map").read_text("utf-8")
        )
        self.inputs, self.registers = (
            [(own[int(n)][0] // 2, name, int(bit)) for its, n, bit, name in names if its == kind]
            for kind, own in (("input", inputs), ("latch", latches))
        )

    def cone(self, output: int, freed: Collection[int] = ()) -> tuple[Cone, list[int]]:
        """An output's cone, with the `freed` registers as inputs, and its inputs' variables."""
        inputs, registers, gates = list[int](), list[int](), list[int]()
        seen = {0}

        def visit(literal: int) -> None:
            stack = [(literal // 2, False)]
            while stack:
                variable, is_ready = stack.pop()
                if is_ready:
                    gates.append(variable)
                elif variable not in seen:
                    seen.add(variable)
                    if variable in self._gates:
                        stack += [
                            (variable, True),
                            *((n // 2, False) for n in self._gates[variable]),
                        ]
                    else:
                        is_register = variable in self._nexts and variable not in freed
                        (registers if is_register else inputs).append(variable)

        visit(self._outputs[output])
        for register in registers:  # It grows meanwhile.
            visit(self._nexts[register])
        numbers = {old: new for new, old in enumerate([0, *inputs, *registers, *gates])}

        def renumbered(literal: int) -> int:
            return 2 * numbers[literal // 2] + literal % 2

        pairs = (self._gates[gate] for gate in gates)
        cone = Cone(
            len(inputs),
            tuple(renumbered(self._nexts[register]) for register in registers),
            tuple((renumbered(a), renumbered(b)) for a, b in pairs),
            renumbered(self._outputs[output]),
        )
        return cone, inputs
