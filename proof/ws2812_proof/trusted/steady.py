"""What is sure of a gate whatever some of its inputs are, such as that it keeps its value.

Many drivers pick each bit out of a register of pixel data while they send it. To take in that
register would multiply the states by 2**24, and to leave it free would let the bit change halfway.
"""

from collections.abc import Collection, Iterator
from functools import reduce
from itertools import permutations, product

from ws2812_sim.netlists.gates import FALSE, TRUE, Gates, Literal

from .domain import Domain


def steadiness(domain: Domain, gate: int, known: Collection[int]) -> tuple[Literal, Literal]:
    """If the first is high in a cycle, and the second in the next, `gate` is the same in both.

    The first follows only the `known` variables and the asynchronous resets.
    """
    gates, keeps, not_cleared = domain.gates, TRUE, TRUE
    for leaf in gates.leaves(2 * gate):
        if not domain.changes_on_edges(leaf):
            return FALSE, FALSE
        register = gates.registers[leaf]
        is_high, is_low = (2 * leaf, 2 * leaf + 1) if leaf in known else (FALSE, FALSE)
        stays_high = _surely(domain, register.next, known, leaf, TRUE)
        stays_low = _surely(domain, register.next ^ 1, known, leaf, FALSE)
        needs = [gates.either(is_low, stays_high), gates.either(is_high, stays_low)]
        keeps = reduce(gates.both, needs, keeps)
        not_cleared = gates.both(not_cleared, register.clear ^ 1)
    return gates.both(keeps, not_cleared), not_cleared


def is_open(domain: Domain, latch: int) -> Literal:
    """High only if what comes back round that loop follows no loop's old value."""
    gates, output = domain.gates, domain.gates.loops[latch]
    known = set(gates.leaves(output)) - gates.loops.keys()
    return gates.either(*(_surely(domain, output ^ n, known, 0, FALSE) for n in (0, 1)))


def _surely(
    domain: Domain, literal: Literal, known: Collection[int], leaf: int, level: Literal
) -> Literal:
    """High only if `literal` is, with `leaf` at that `level`, whatever those not `known` are."""
    gates = domain.gates
    sure = {FALSE: FALSE, TRUE: TRUE}
    cone = gates.behind([literal], lambda n: () if n in known else gates.ands.get(n, ()))
    for variable in sorted(cone):
        high, low = 2 * variable, 2 * variable + 1
        if variable == leaf:
            sure[high], sure[low] = level, level ^ 1
        elif variable in known:
            sure[high], sure[low] = high, low
        elif variable in gates.ands:
            a, b = gates.ands[variable]
            sure[high] = gates.both(sure[a], sure[b])
            sure[low] = gates.either(sure[a ^ 1], sure[b ^ 1])
            for one, other in _choices(gates, variable):
                both = gates.both(sure.get(one, FALSE), sure.get(other, FALSE))
                sure[low] = gates.either(sure[low], both)
        else:
            sure[high] = sure[low] = FALSE
    return sure[literal]


def _choices(gates: Gates, variable: int) -> Iterator[tuple[Literal, Literal]]:
    """If a gate is `not (s and a or not s and b)`, it is low with both of those, whatever s is."""
    first, second = (
        gates.ands.get(one >> 1, ()) if one & 1 else () for one in gates.ands[variable]
    )
    if first and second:
        for (select, a), (opposite, b) in product(permutations(first), permutations(second)):
            if select == opposite ^ 1:
                yield a, b
