"""Searches a model with as few inputs as will do, and reads a fault's trace."""

import numpy as np

from ws2812_sim.engines.machine import Levels
from ws2812_sim.netlists.gates import Gates, Literal

from ..trusted.model import Model

#: The free variables' levels in each cycle up to a fault, and how many cycles that is.
Trace = tuple[dict[int, Levels], int]

_MOST_GUESSES = 10_000


def first_fault(model: Model, deadline: float) -> Trace | None:
    inputs = _fewest_inputs(model)
    words = model.fault(inputs, deadline)
    if words is None:
        return None
    kinds, which = np.unique(words, return_inverse=True)
    choices = []
    for word in kinds.tolist():
        wanted = [2 * variable + (~word >> n & 1) for n, variable in enumerate(inputs)]
        choices.append(_satisfying(model.gates, wanted))
    trace = {}
    for variable, free in model.free.items():
        changed = np.array([choice.get(free.change, 0) for choice in choices], np.uint8)[which]
        if free.stays:
            changed = np.maximum.accumulate(changed)
        trace[variable] = changed ^ np.uint8(free.rest)
    return trace, len(words)


def _fewest_inputs(model: Model) -> list[int]:
    """Where many free signals meet in few gates, those gates are left free in their place."""
    gates, roots = model.gates, [model.bad, *model.nexts.values()]
    cone = sorted(gates.behind(roots, gates.operands))
    bound, read = set(model.nexts), list(roots)
    for variable in cone:
        if any(operand >> 1 in bound for operand in gates.operands(variable)):
            bound.add(variable)
            read += gates.operands(variable)
    groups: list[tuple[set[int], set[int]]] = []
    for end in {literal >> 1 for literal in read} - bound - {0}:
        ends, leaves = {end}, set(gates.leaves(2 * end))
        for other in [group for group in groups if group[1] & leaves]:
            groups.remove(other)
            ends, leaves = ends | other[0], leaves | other[1]
        groups.append((ends, leaves))
    # Gates that share their sources cannot take every combination of values, so it is only exact
    # for one alone.
    return sorted(
        variable
        for ends, leaves in groups
        for variable in (ends if len(ends) == 1 or len(leaves) > 2 * len(ends) else leaves)
    )


def _satisfying(gates: Gates, wanted: list[Literal]) -> dict[int, int]:
    """Levels that make the `wanted` literals true, found by trial. With none, it is empty."""
    stack = [(wanted, dict[int, int]())]
    for _ in range(_MOST_GUESSES):
        if not stack:
            break
        goals, levels = stack.pop()
        while goals:
            variable, is_low = divmod(goals.pop(), 2)
            if variable in levels:
                if levels[variable] == is_low:
                    break
                continue
            levels[variable] = 1 - is_low
            if operands := gates.ands.get(variable):
                if is_low:
                    stack.append(([*goals, operands[1] ^ 1], dict(levels)))
                goals += [operands[0] ^ 1] if is_low else operands
        else:
            return levels
    return {}
