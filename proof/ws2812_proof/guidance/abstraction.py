"""An abstraction is built up here, by making registers visible or by hiding data behind gates."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable

from ws2812_sim.circuits.aig import Literal

from ..replay.testbench import PinMonitor
from ..trusted.domain import Domain
from ..trusted.model import Abstraction
from .fault_injection import FaultInjector

# Up to so many bits of data are cheaper to make visible than to hide.
_FEW = 6


class AbstractionBuilder:
    """This grows the set of `visible` registers for one `pin`.

    Registers that other lanes have `needed` become visible as soon as they reach the frontier.
    """

    def __init__(self, domain: Domain, pin: Literal, needed: Collection[int]) -> None:
        self._domain, self._pin, self._needed = domain, pin, needed
        self.visible: set[int] = set()
        self.steady: list[int] = []
        #: The data that must not change within a bit, and is behind the `steady` gates.
        self.hidden: set[int] = set()
        self._clock_enables: set[int] = set()
        self._may_hide = True
        #: Whether a model with these has had no fault.
        self.is_enough = False

    def abstraction(self, resets: Collection[str], waits_for: Callable[[int], bool]) -> Abstraction:
        latches = self._free() & self._domain.aig.loops.keys()
        registers, are_many = set(self.visible), len(latches) > _FEW
        return Abstraction(registers, resets, waits_for, self.steady, self._clock_enables, are_many)

    def frontier(self) -> list[int]:
        """Returns the free registers that the visible ones read, and that could become visible."""
        return sorted(filter(self._domain.can_model, self._free() - self.hidden))

    def add(self, registers: Iterable[int]) -> None:
        """Makes registers visible. A power-on reset brings its timer, so that it ends on time."""
        domain, added = self._domain, list(registers)
        timers = (2 * register for register in added if domain.gates.settles(register))
        behind = domain.aig.cone_of_influence(timers)
        self.visible.update(added, filter(domain.can_model, behind))
        while more := set(self._needed).intersection(self.frontier()):
            self.visible |= more

    def add_sensitive(self, injector: FaultInjector, pin_monitor: PinMonitor) -> None:
        """Adds each register whose upset spoils the pin, which is enough for our own cores."""
        while more := injector.sensitive(self.frontier(), pin_monitor):
            self.add(more)

    def add_control(self, injector: FaultInjector, pin_monitor: PinMonitor) -> None:
        """Adds whole counters too, since with one bit of a counter free its states are squared."""
        while True:
            control = set(filter(self._domain.gates.settles, self.frontier()))
            control |= {
                one for one in self._self_contained() if not injector.is_data(one, pin_monitor)
            }
            more = control or injector.sensitive(self.frontier(), pin_monitor)
            if not more:
                return
            data = {one for one in more if injector.is_data(one, pin_monitor)}
            if self._may_hide and len(data | self.hidden) > _FEW:
                self.hidden |= data
            self.add(more - self.hidden)
            if self.hidden:
                self._cut(injector.fast)
            if len(self.steady) > _FEW:
                self.stop_hiding()

    def stop_hiding(self) -> None:
        hidden, self._may_hide = self.hidden, False
        self.hidden, self.steady, self._clock_enables = set(), [], set()
        self.add(hidden)

    def _free(self) -> set[int]:
        sources = {source for one in self.visible for source in self._domain.sources(one)}
        return (
            sources.union(self._domain.aig.support(self._pin), self._clock_enables) - self.visible
        )

    def _self_contained(self) -> list[int]:
        """Returns the frontier's registers that follow visible ones, and would free nothing new."""
        domain = self._domain
        present = self._free() | self.visible | self._flags()
        running = {one for one in self.visible if not domain.gates.settles(one)}
        return [
            register
            for register in self.frontier()
            if present.issuperset(domain.sources(register))
            and not running.isdisjoint(domain.sources(register))
        ]

    def _flags(self) -> set[int]:
        """Returns the inputs that have one bit."""
        widths = Counter(name for name, _ in self._domain.input_bits.values())
        return {one for one, (name, _) in self._domain.input_bits.items() if widths[name] == 1}

    def _cut(self, fast: Collection[int]) -> None:
        """Finds the fewest gates that all the hidden data passes before it meets a fast signal."""
        domain, aig = self._domain, self._domain.aig
        roots = [self._pin, *(aig.registers[one].next for one in self.visible)]
        cone = sorted(aig.fanin_cone(roots, lambda n: aig.ands.get(n, ())))
        with_data, slow = set(self.hidden), set[int]()
        front = {root >> 1 for root in roots}
        for variable in cone:
            operands = {operand >> 1 for operand in aig.ands.get(variable, ())}
            if operands & with_data:
                with_data.add(variable)
            if operands <= slow and (operands or domain.changes_on_edges(variable)):
                slow.update({variable}.difference(fast))
            else:
                front |= operands
        best = front = front & slow & with_data
        while inner := front & aig.ands.keys():
            operands = {operand >> 1 for operand in aig.ands[max(inner)]}
            front = front - {max(inner)} | operands & with_data
            best = min(front, best, key=len)
        self.steady = sorted(best)

        leaves = aig.support(*(2 * gate for gate in self.steady))
        # A signal that most of the data registers read is likely their clock enable.
        uses = Counter(source for one in self.hidden for source in domain.sources(one))
        self._clock_enables = {
            source for source, count in uses.items() if 2 * count > len(self.hidden)
        }
        for leaf in self.visible.intersection(leaves):
            self._clock_enables.update(domain.sources(leaf))
        self._clock_enables -= self.hidden
