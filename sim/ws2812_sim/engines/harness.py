"""A design in the one form that both engines run alike.

Simulators disagree about clocks and asynchronous resets that a design makes for itself: what a
register sees then depends on the order in which they happen to evaluate. So those wires are cut.
An engine lets the logic settle, and then copies the design's ends of them, `sources`, to the
registers' ends, `triggers`, all at once, until nothing changes. That is hardware with no skew.
"""

import warnings
from collections.abc import Iterator
from typing import Any

from amaranth import Cat, ClockDomain, Const, Instance, Module, Signal, Value
from amaranth.hdl import _ast, _ir, _nir

from .engine import WORD_BITS
from .hierarchy import for_simulation, fragments


class Harness:
    """`top` has one input word, `stimulus`, and one output word, `probe`. After a rising edge of
    `clk`, `probe` has what the outputs were just before it. `cells` names any vendor cells."""

    def __init__(self, design: Any, inputs: Value, outputs: Value, init: int) -> None:
        self.stimulus = Signal(WORD_BITS, init=init)
        self.probe = Signal(max(len(outputs), 1), reset_less=True)
        m = Module()
        m.submodules.design = design
        m.d.comb += inputs.eq(self.stimulus)
        m.d.sync += self.probe.eq(outputs)
        prepared = for_simulation(m).prepare()
        self.top: Any = prepared.fragment
        cells: list[Any] = [part for part in fragments(self.top) if isinstance(part, Instance)]
        self.cells = sorted({cell.type for cell in cells})

        sync = self.top.domains["sync"]
        self.clk = sync.clk
        self._check_clocks(sync)
        if self.cells:
            warnings.warn(
                f"{', '.join(self.cells)} cannot be simulated, so its outputs will not change",
                stacklevel=4,
            )
        statements = [s for part in fragments(self.top) for s in part.statements.values()]
        #: Whether logic reads `clk`, as a gated or an inverted clock does.
        self.reads_clk = sync.clk_edge == "neg" or any(
            self.clk in block._rhs_signals() for block in statements
        )
        self._cuts: dict[Any, tuple[Signal, Signal]] = {}
        self._domains: dict[Any, Any] = {}
        for part in fragments(self.top):
            self._move_to_own_domains(part)
        self.top.add_domains(self._domains.values())
        self._join_cuts()

    @property
    def has_cuts(self) -> bool:
        return bool(self._cuts)

    def is_clocked_plainly(self, twin: Any) -> bool:
        """Whether one of `top`'s domains runs from `clk` itself, with no asynchronous reset."""
        own = [
            self.clk,
            *(trigger for source, trigger in self._cuts.values() if source is self.clk),
        ]
        return any(twin.clk is clk for clk in own) and not twin.async_reset

    def _check_clocks(self, sync: ClockDomain) -> None:
        driven = _ast.SignalSet()
        for part in fragments(self.top):
            for block in part.statements.values():
                driven |= block._lhs_signals()
        used = {part.domains[name] for part in fragments(self.top) for name in _domains_in(part)}
        if sync.clk in driven:  # type: ignore[attr-defined]
            raise ValueError("the design drives the clock of 'sync', which the simulation supplies")
        idle = [one for one in used if one is not sync and one.clk not in driven]
        if idle and (names := self._needed(idle)):
            raise ValueError(
                f"nothing clocks the domain {' or '.join(map(repr, names))}: a simulation clocks "
                f"'sync' alone. Drive its ClockSignal, or rename it with DomainRenamer"
            )

    def _needed(self, domains: list[Any]) -> list[str]:
        """The names of those `domains` that the outputs depend on."""
        clocks = [domain.clk for domain in domains]
        ports = [self.clk, self.stimulus, self.probe, *clocks]
        netlist = _ir.build_netlist(self.top, ports, propagate_domains=False)
        seen, unseen = set(), list(netlist.signals[self.probe])
        while unseen:
            net = unseen.pop()
            if net in seen or net.is_const:
                continue
            seen.add(net)
            cell = netlist.cells[net.cell]
            if not isinstance(cell, _nir.Top):
                unseen += cell.input_nets()
        return sorted(one.name for one in domains if netlist.signals[one.clk][0] in seen)

    def _move_to_own_domains(self, part: Any) -> None:
        before, statements = part.domains, part.statements
        part.domains, part.statements, part.domains_propagated_up = {}, {}, {}
        for name, block in statements.items():
            if name == "comb":
                part.statements[name] = block
            elif before[name].async_reset:
                # Amaranth's simulator would take the reset's edge as a clock for all the rest.
                for resets in (True, False):
                    twin = self._twin(before[name], resets=resets)
                    part.add_statements(twin, list(_only(block, resets=resets)))
            else:
                part.add_statements(self._twin(before[name], resets=True), block)
        for port in _memory_ports(part):
            if port._domain != "comb":
                port._domain = self._twin(before[port._domain], resets=False)

    def _twin(self, domain: Any, *, resets: bool) -> str:
        resets = resets and domain.rst is not None
        if (domain, resets) not in self._domains:
            twin: Any = ClockDomain(
                f"domain{len(self._domains)}",
                clk_edge=domain.clk_edge,
                reset_less=not resets,
                async_reset=resets and domain.async_reset,
                local=True,
            )
            is_plain = domain.clk is self.clk and not self.reads_clk
            twin.clk = domain.clk if is_plain else self._cut(domain.clk)
            if resets:
                twin.rst = self._cut(domain.rst) if domain.async_reset else domain.rst
            self._domains[domain, resets] = twin
        return str(self._domains[domain, resets].name)

    def _cut(self, source: Signal) -> Signal:
        return self._cuts.setdefault(id(source), (source, Signal(name="trigger")))[1]

    def _join_cuts(self) -> None:
        if len(self._cuts) > WORD_BITS:
            raise ValueError(f"the design has more than {WORD_BITS} clocks and asynchronous resets")
        self.sources = Signal(max(len(self._cuts), 1))
        self.triggers = [trigger for _, trigger in self._cuts.values()]
        ends = Cat(*(source for source, _ in self._cuts.values()), Const(0, 1))
        self.top.add_statements("comb", self.sources.eq(ends))


def _memory_ports(part: Any) -> list[Any]:
    return [*getattr(part, "_read_ports", ()), *getattr(part, "_write_ports", ())]


def _domains_in(part: Any) -> set[str]:
    return {*part.statements, *(port._domain for port in _memory_ports(part))} - {"comb"}


def _only(statements: Any, *, resets: bool) -> Iterator[Any]:
    """The statements that set registers with a reset, or else all the others."""
    kinds: Any = _ast
    for statement in statements:
        if isinstance(statement, kinds.Switch):
            cases = [
                (key, list(_only(body, resets=resets)), at) for key, body, at in statement.cases
            ]
            yield kinds.Switch(statement.test, cases)
        elif not isinstance(statement, kinds.Assign):
            yield from [statement] * (not resets)
        elif isinstance(statement.lhs, _ast.Concat):
            value = (statement.rhs + Const(0, len(statement.lhs)))[: len(statement.lhs)]
            for piece in statement.lhs.parts:
                yield from _only([piece.eq(value[: len(piece)])], resets=resets)
                value = value[len(piece) :]
        elif any(not signal.reset_less for signal in statement._lhs_signals()) == resets:
            yield statement
