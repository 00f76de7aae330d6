"""The shader takes a stored byte to the value on the wire, through gamma, brightness and dither."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..colour.curve import Curve
from ..colour.stages import looked_up
from .spec import Pace


def _step(product: Value, level: Value) -> Value:
    """Shifts and adds once. The value's bits leave at the bottom as the product's enter on top."""
    upper = product[-8:]
    # With a 1 below each, the sum gets its + 1 as a carry, for no cell.
    more = (Cat(Const(1), upper) + Cat(Const(1), level))[1:]
    return Cat(product[1:-8], Mux(product[0], more, upper))


def dimmed_slowly(m: Module, value: Value, level: Value, *, load: Value) -> Value:
    """Multiplies as `dimmed` does, with one adder.

    The result is there in one cycle alone, which is `len(value) + 1` cycles after `load`.
    """
    product = Signal(len(value) + 8, reset_less=True)
    m.d.sync += product.eq(Mux(load, value, _step(product, level)))
    return product[8:]


def dimmed(m: Module, value: Value, level: Value, *, latency: int) -> Value:
    """Returns `value * (level + 1) // 256` for each cycle's value, `latency` cycles later."""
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


class Shader(wiring.Component):
    """Puts `byte` through the curve, the `brightness` and the dither, as far as there are any.

    `white` is the byte whose light to subtract. `valid` comes out as `arrived`, with the result on
    `value`, `pace.latency` cycles later. The lanes of one turn follow each other with no gap.
    `next_phase` pulses between turns, and moves the dither pattern on by a step.
    """

    byte: Signal
    white: Signal
    valid: Signal
    brightness: Signal
    next_phase: Signal
    value: Signal
    arrived: Signal

    def __init__(self, curve: Curve, pace: Pace, dither_bits: int) -> None:
        self._curve, self._pace, self._dither_bits = curve, pace, dither_bits
        super().__init__(
            {
                **dict.fromkeys(("byte", "white", "brightness"), In(8)),
                **dict.fromkeys(("valid", "next_phase"), In(1)),
                "value": Out(curve.whole),
                "arrived": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        curve, pace = self._curve, self._pace
        delayed = Signal(pace.latency, reset_less=True)
        valid = Cat(self.valid, delayed)
        m.d.sync += delayed.eq(valid)

        light = self._light(m, self.byte)
        if curve.subtract_white:
            remaining = Signal(curve.width, reset_less=True)
            m.d.sync += remaining.eq(light - self._light(m, self.white))
            light = remaining
        if pace.dimming > curve.width:
            shaped = valid[(not curve.is_linear) + curve.subtract_white]
            light = dimmed_slowly(m, light, self.brightness, load=shaped)
        elif pace.dimming:
            light = dimmed(m, light, self.brightness, latency=pace.dimming)
        if curve.fraction:
            light = self._dithered(m, light, valid[-2])
        m.d.comb += [self.value.eq(light), self.arrived.eq(valid[-1])]
        return m

    def _light(self, m: Module, byte: Value) -> Value:
        curve = self._curve
        if curve.is_linear:
            return Cat(Const(0, curve.fraction), byte.replicate(curve.whole // 8))
        return looked_up(m, curve, byte)

    def _dithered(self, m: Module, light: Value, valid: Value) -> Value:
        """Adds a threshold, and cuts off the fraction. Over a pattern each threshold comes once."""
        phase = Signal(self._dither_bits)
        own_phase = Signal.like(phase, reset_less=True)
        m.d.sync += phase.eq(phase + self.next_phase)
        m.d.sync += own_phase.eq(Mux(valid, own_phase + 1, phase))
        # Reversed, the counter gives the fastest ripple, and neighbours opposite thresholds.
        guard = self._curve.fraction - self._dither_bits
        threshold = Cat(Const((1 << guard) // 2, guard), own_phase[::-1])
        whole = Signal(self._curve.whole, reset_less=True)
        m.d.sync += whole.eq((light + threshold) >> self._curve.fraction)
        return whole
