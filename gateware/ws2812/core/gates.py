"""Logic that synthesis should leave inside a flip-flop's own look-up table."""

from amaranth import Value


def choose(condition: Value, chosen: Value, otherwise: Value) -> Value:
    """`Mux`, spelled in gates.

    From a `Mux` or an `If`, Yosys infers a clock enable or a reset. An iCE40 flip-flop resets only
    while enabled, so each of those costs one more cell to merge it with the domain's reset.
    """
    mask = condition.replicate(len(chosen))
    return (mask & chosen) | (~mask & otherwise)
