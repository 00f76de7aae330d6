"""This works out when a gate surely keeps its value, whatever some of its inputs are.

Many drivers pick each bit out of a register of pixel data while they send it. To make that register
visible would multiply the states by 2**24, and to leave it free would let the bit change halfway.
"""

from collections.abc import Collection, Iterator
from functools import reduce
from itertools import permutations, product

from ws2812_sim.circuits.aig import FALSE, TRUE, Aig, Literal

from .domain import Domain


def steadiness(domain: Domain, gate: int, known: Collection[int]) -> tuple[Literal, Literal]:
    """Returns two literals which together show that `gate` keeps its value over a clock edge.

    That is so if the first is high in the cycle before the edge, and the second in the one after.

    The first follows only the `known` variables, and the second the asynchronous resets.
    """
    aig, keeps, not_cleared = domain.aig, TRUE, TRUE
    for leaf in aig.support(2 * gate):
        if not domain.changes_on_edges(leaf):
            return FALSE, FALSE
        register = aig.registers[leaf]
        is_high, is_low = (2 * leaf, 2 * leaf + 1) if leaf in known else (FALSE, FALSE)
        stays_high = _surely(domain, register.next, known, leaf, TRUE)
        stays_low = _surely(domain, register.next ^ 1, known, leaf, FALSE)
        needs = [aig.or_(is_low, stays_high), aig.or_(is_high, stays_low)]
        keeps = reduce(aig.and_, needs, keeps)
        not_cleared = aig.and_(not_cleared, register.arst ^ 1)
    return aig.and_(keeps, not_cleared), not_cleared


def latch_output(domain: Domain, latch: int) -> tuple[Literal, Literal]:
    """Returns two literals for a loop: that it ignores any stored value, and its value then."""
    aig, output = domain.aig, domain.aig.loops[latch]
    known = set(aig.support(output)) - aig.loops.keys()
    is_high, is_low = (_surely(domain, output ^ n, known, 0, FALSE) for n in (0, 1))
    return aig.or_(is_high, is_low), is_high


def _surely(
    domain: Domain, literal: Literal, known: Collection[int], leaf: int, level: Literal
) -> Literal:
    """Returns a literal that implies `literal` with `leaf` at `level`, whatever is not `known`.

    This is ternary simulation in dual rail: `sure` has a literal for each of a variable's two
    levels.
    """
    aig = domain.aig
    sure = {FALSE: FALSE, TRUE: TRUE}
    cone = aig.fanin_cone([literal], lambda n: () if n in known else aig.ands.get(n, ()))
    for variable in sorted(cone):
        high, low = 2 * variable, 2 * variable + 1
        if variable == leaf:
            sure[high], sure[low] = level, level ^ 1
        elif variable in known:
            sure[high], sure[low] = high, low
        elif variable in aig.ands:
            a, b = aig.ands[variable]
            sure[high] = aig.and_(sure[a], sure[b])
            sure[low] = aig.or_(sure[a ^ 1], sure[b ^ 1])
            for one, other in _mux_inputs(aig, variable):
                both = aig.and_(sure.get(one, FALSE), sure.get(other, FALSE))
                sure[low] = aig.or_(sure[low], both)
        else:
            sure[high] = sure[low] = FALSE
    return sure[literal]


def _mux_inputs(aig: Aig, variable: int) -> Iterator[tuple[Literal, Literal]]:
    """Yields the data inputs of a gate that is a multiplexer. If they agree, its select is moot."""
    first, second = (aig.ands.get(one >> 1, ()) if one & 1 else () for one in aig.ands[variable])
    if first and second:
        for (select, a), (opposite, b) in product(permutations(first), permutations(second)):
            if select == opposite ^ 1:
                yield a, b
