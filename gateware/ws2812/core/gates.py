"""Synthesis should leave this logic as plain gates."""

from amaranth import Cat, Const, Value


def choose(condition: Value, chosen: Value, otherwise: Value) -> Value:
    """Returns a `Mux` that is spelled in gates."""
    mask = condition.replicate(len(chosen))
    return (mask & chosen) | (~mask & otherwise)


def below(value: Value, limit: int) -> Value:
    """Returns `value < limit`, without the carry chain that would take a cell for every bit."""
    less: Value = Const(0)
    for place in range(len(value)):
        less = ~value[place] | less if limit >> place & 1 else ~value[place] & less
    return Const(1) if limit >> len(value) else less


def successor(counter: Value) -> Value:
    """Returns `counter + 1`, wrapped. The lowest bit is the carry, which saves a cell."""
    return Cat(~counter[:1], counter[1:] + counter[:1])[: len(counter)]


def counted_to(counter: Value, limit: int) -> Value:
    """Returns `counter == limit` from the limit's ones, for a counter that never passes it."""
    return (counter & limit) == limit
