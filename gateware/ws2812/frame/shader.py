"""From a stored byte to the value on the wire."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..colour.curve import Curve
from ..colour.gamma import looked_up
from .dimmer import dimmed, dimmed_slowly
from .pace import Pace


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
