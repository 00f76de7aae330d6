"""Finds signals that can never change, by ternary simulation.

Each variable starts at its level at power-on, or as unknown if it is an input or comes out of a
memory. Whatever an unknown value can change becomes unknown too, until nothing more does.
"""

from collections import defaultdict

from .gates import Gates, Literal


def constant_level(gates: Gates, literal: Literal) -> int | None:
    """The level that `literal` keeps for ever, whatever the inputs do, or None if it may change."""
    cone = sorted(gates.behind([literal], gates.causes))
    known = {0: 0} | {n: gates.registers[n].init for n in cone if n in gates.registers}

    def level(one: Literal) -> int | None:
        return known[one >> 1] ^ one & 1 if one >> 1 in known else None

    def gate_level(variable: int) -> int | None:
        a, b = map(level, gates.ands[variable])
        return 0 if 0 in (a, b) else a and b

    def stays(variable: int) -> bool:
        if variable in gates.ands:
            return gate_level(variable) is not None
        register = gates.registers[variable]
        is_never_loaded = level(register.clock) is not None or level(register.clear) == 1
        is_never_cleared = level(register.clear) == 0
        return (is_never_loaded or level(register.next) == register.init) and (
            is_never_cleared or register.cleared == register.init
        )

    fanout = defaultdict(list)
    for variable in cone:
        if variable in gates.ands and (start := gate_level(variable)) is not None:
            known[variable] = start
        for cause in gates.causes(variable):
            fanout[cause >> 1].append(variable)
    doubtful = [variable for variable in cone if variable in gates.registers]
    while doubtful:
        if (variable := doubtful.pop()) in known and not stays(variable):
            del known[variable]
            doubtful += fanout[variable]
    return level(literal)
