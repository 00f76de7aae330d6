"""`value * (level + 1) // 256` by shifting and adding, at a bit of `value` for each adder."""

from amaranth import Cat, Const, Module, Mux, Signal, Value


def _step(product: Value, level: Value) -> Value:
    """The bits of the value leave at the bottom as those of the product enter at the top."""
    upper = product[-8:]
    # With a 1 below each, the sum gets its + 1 as a carry, for no cell.
    more = (Cat(Const(1), upper) + Cat(Const(1), level))[1:]
    return Cat(product[1:-8], Mux(product[0], more, upper))


def dimmed_slowly(m: Module, value: Value, level: Value, *, load: Value) -> Value:
    """With one adder. The result is there in one cycle alone: `len(value) + 1` after `load`."""
    product = Signal(len(value) + 8, reset_less=True)
    m.d.sync += product.eq(Mux(load, value, _step(product, level)))
    return product[8:]


def dimmed(m: Module, value: Value, level: Value, *, latency: int) -> Value:
    """A new value in every cycle, each `latency` cycles later."""
    product: Value = Cat(value, Const(0, 8))
    for stage in range(latency):
        for _ in range(stage, len(value), latency):
            stepped = Signal(len(product))
            m.d.comb += stepped.eq(_step(product, level))
            product = stepped
        held = Signal(len(product), reset_less=True)
        m.d.sync += held.eq(product)
        product = held
    return product[8:]
