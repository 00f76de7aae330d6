"""The multiplier of the `Brightness` stage, which shrinks well when its level is constant."""

from amaranth import Module, Signal, Value

SCALE_LATENCY = 2


def scaled(m: Module, value: Value, level: Value) -> Value:
    """`value * (level + 1) // 256`, `SCALE_LATENCY` cycles later. Level 255 changes nothing."""
    low = Signal(12)
    high = Signal(12)
    product = Signal(16)
    m.d.sync += [
        low.eq(value * level[:4] + value),
        high.eq(value * level[4:]),
        product.eq(low + (high << 4)),
    ]
    return product[8:]
