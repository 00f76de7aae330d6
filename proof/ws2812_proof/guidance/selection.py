"""Which registers a model takes in, and which it hides behind gates that are only held steady."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable

from ws2812_sim.netlists.gates import Literal

from ..replay.bench import Watch
from ..trusted.domain import Domain
from ..trusted.model import Hints
from .probe import Probe

# Up to so many bits of data are cheaper to take in than to hide.
_FEW = 6


class Selection:
    """For one `pin`. The registers that are `needed` come in as soon as they are on the border."""

    def __init__(self, domain: Domain, pin: Literal, needed: Collection[int]) -> None:
        self._domain, self._pin, self._needed = domain, pin, needed
        self.visible: set[int] = set()
        self.steady: list[int] = []
        #: The data that must not change within a bit, and is behind the `steady` gates.
        self.hidden: set[int] = set()
        self._enables: set[int] = set()
        self._may_hide = True
        #: Whether a model with these has had no fault.
        self.is_enough = False

    def hints(self, resets: Collection[str], waits_for: Callable[[int], bool]) -> Hints:
        latches = self._free() & self._domain.gates.loops.keys()
        registers, are_many = set(self.visible), len(latches) > _FEW
        return Hints(registers, resets, waits_for, self.steady, self._enables, are_many)

    def border(self) -> list[int]:
        """The free registers that could be added."""
        return sorted(filter(self._domain.can_model, self._free() - self.hidden))

    def add(self, registers: Iterable[int]) -> None:
        """A power-on reset comes with its timer, so that it ends when it really does."""
        domain, added = self._domain, list(registers)
        timers = (2 * register for register in added if domain.clocks.settles(register))
        behind = domain.gates.behind(timers, domain.gates.causes)
        self.visible.update(added, filter(domain.can_model, behind))
        while more := set(self._needed).intersection(self.border()):
            self.visible |= more

    def add_sensitive(self, probe: Probe, watch: Watch) -> None:
        """That is enough behind our own cores, which latch each bit and count in one place."""
        while more := probe.sensitive(self.border(), watch):
            self.add(more)

    def add_control(self, probe: Probe, watch: Watch) -> None:
        """Takes in whole counters too. With a bit of one free, the states grow as its square."""
        while True:
            control = set(filter(self._domain.clocks.settles, self.border()))
            control |= {one for one in self._self_contained() if not probe.is_data(one, watch)}
            more = control or probe.sensitive(self.border(), watch)
            if not more:
                return
            data = {one for one in more if probe.is_data(one, watch)}
            if self._may_hide and len(data | self.hidden) > _FEW:
                self.hidden |= data
            self.add(more - self.hidden)
            if self.hidden:
                self._cut(probe.fast)
            if len(self.steady) > _FEW:
                self.stop_hiding()

    def stop_hiding(self) -> None:
        hidden, self._may_hide = self.hidden, False
        self.hidden, self.steady, self._enables = set(), [], set()
        self.add(hidden)

    def _free(self) -> set[int]:
        sources = {source for one in self.visible for source in self._domain.sources(one)}
        return sources.union(self._domain.gates.leaves(self._pin), self._enables) - self.visible

    def _self_contained(self) -> list[int]:
        """Those on the border that follow the visible ones, and need nothing new to be free."""
        domain = self._domain
        present = self._free() | self.visible | self._flags()
        running = {one for one in self.visible if not domain.clocks.settles(one)}
        return [
            register
            for register in self.border()
            if present.issuperset(domain.sources(register))
            and not running.isdisjoint(domain.sources(register))
        ]

    def _flags(self) -> set[int]:
        """The inputs that have one bit."""
        widths = Counter(name for name, _ in self._domain.wires.values())
        return {one for one, (name, _) in self._domain.wires.items() if widths[name] == 1}

    def _cut(self, fast: Collection[int]) -> None:
        """Finds the fewest gates that all the hidden data passes before it meets a fast signal."""
        domain, gates = self._domain, self._domain.gates
        roots = [self._pin, *(gates.registers[one].next for one in self.visible)]
        cone = sorted(gates.behind(roots, lambda n: gates.ands.get(n, ())))
        with_data, slow = set(self.hidden), set[int]()
        front = {root >> 1 for root in roots}
        for variable in cone:
            operands = {operand >> 1 for operand in gates.ands.get(variable, ())}
            if operands & with_data:
                with_data.add(variable)
            if operands <= slow and (operands or domain.changes_on_edges(variable)):
                slow.update({variable}.difference(fast))
            else:
                front |= operands
        best = front = front & slow & with_data
        while inner := front & gates.ands.keys():
            operands = {operand >> 1 for operand in gates.ands[max(inner)]}
            front = front - {max(inner)} | operands & with_data
            best = min(front, best, key=len)
        self.steady = sorted(best)

        leaves = gates.leaves(*(2 * gate for gate in self.steady))
        uses = Counter(source for one in self.hidden for source in domain.sources(one))
        self._enables = {source for source, count in uses.items() if 2 * count > len(self.hidden)}
        for leaf in self.visible.intersection(leaves):
            self._enables.update(domain.sources(leaf))
        self._enables -= self.hidden
