"""Reads a frame out of memory and onto the lanes."""

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..core.gates import choose
from .lanes import Lanes
from .shader import Shader
from .spec import Spec
from .walker import Walker


class Scanner(wiring.Component):
    """Sends one frame for each `start`. No lane has a pixel register: pixels are read again for
    every few bits.

    While `reading`, it needs the pixel at `index` on `word` in the next cycle, red lowest. Pixels
    from `length` on are dark. `active` is high from `start` until the last read, and `start` must
    wait for it to fall. Until `cleared`, it visits every index over and over, a word a cycle, and
    `swept` pulses at the end of each pass. The other members are those of `Lanes` and `Shader`.
    """

    start: Signal
    cleared: Signal
    length: Signal
    brightness: Signal
    word: Signal
    index: Signal
    reading: Signal
    swept: Signal
    active: Signal
    rested: Signal
    busy: Signal
    done: Signal
    dout: Signal

    def __init__(self, spec: Spec, *, short_frames: bool) -> None:
        self._spec, self._short_frames = spec, short_frames
        geometry = spec.geometry
        super().__init__(
            {
                **dict.fromkeys(("start", "cleared"), In(1)),
                "length": In(range(geometry.total + 1)),
                "brightness": In(8),
                "word": In(8 * geometry.channels),
                "index": Out(range(geometry.total)),
                **dict.fromkeys(("reading", "swept", "active", "rested", "busy", "done"), Out(1)),
                "dout": spec.pins,
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        spec, geometry = self._spec, self._spec.geometry
        m.submodules.walker = walker = Walker(geometry)
        m.submodules.shader = shader = Shader(spec.curve, spec.pace, spec.dither_bits)
        m.submodules.lanes = lanes = Lanes(
            spec.timing,
            lanes=geometry.lanes,
            channels=geometry.channels,
            group=spec.pace.group,
            invert=spec.invert,
        )
        m.d.sync += self.active.eq(self.start | (self.active & ~lanes.ending))
        m.d.comb += [
            lanes.wanted.eq(self.active),
            self.rested.eq(lanes.rested),
            self.busy.eq(self.active | lanes.busy),
            self.done.eq(lanes.done),
            self.dout.eq(lanes.dout),
            shader.brightness.eq(self.brightness),
        ]
        # A step for each pixel, and an odd number for each frame, so that no phase is left out.
        extra = self.start if geometry.longest % 2 == 0 else 0
        m.d.comb += shader.next_phase.eq((lanes.turn & lanes.pixel_end) | extra)
        self._visit_lanes(m, walker, lanes)
        self._pick_bytes(m, walker, lanes, shader)
        self._stage_bits(m, shader, lanes)
        return m

    def _visit_lanes(self, m: Module, walker: Walker, lanes: Lanes) -> None:
        turned = Signal(reset_less=True)
        begins = (turned & lanes.fetching) | ~self.cleared
        ends = Mux(self.cleared, walker.last_lane, walker.end)
        m.d.sync += [
            turned.eq(lanes.turn),
            self.reading.eq(choose(self.reading, ~ends, begins)),
            lanes.last.eq(lanes.fetching & (lanes.last | (self.reading & walker.end))),
        ]
        m.d.comb += [
            walker.step.eq(self.reading),
            walker.advance.eq(lanes.pixel_end | ~self.cleared),
            self.index.eq(walker.index),
            self.swept.eq(self.reading & walker.end & ~self.cleared),
        ]

    def _pick_bytes(self, m: Module, walker: Walker, lanes: Lanes, shader: Shader) -> None:
        orders = self._spec.geometry.orders
        read = Signal(reset_less=True)
        lit = Signal(reset_less=True)
        lane = Signal.like(walker.lane, reset_less=True)
        m.d.sync += [read.eq(self.reading), lane.eq(walker.lane), shader.valid.eq(read)]
        m.d.sync += lit.eq(
            walker.present & (walker.index < self.length if self._short_frames else 1)
        )

        def byte_of(colour: Value | int) -> Value:
            return self.word.word_select(colour, 8)

        def now(order: str) -> Value:
            return Value.cast(Array(["RGBW".index(letter) for letter in order])[lanes.channel])

        if len(set(orders)) == 1:  # The order is then in the wiring.
            colour = now(orders[0])
            in_order = Cat(*(byte_of("RGBW".index(letter)) for letter in orders[0]))
            byte: Value = in_order.word_select(lanes.channel, 8)
        else:
            colour = Value.cast(Array(map(now, orders))[lane])
            byte = byte_of(colour)
        m.d.sync += shader.byte.eq(Mux(lit, byte, 0))
        if self._spec.curve.subtract_white:
            m.d.sync += shader.white.eq(Mux(lit & (colour != 3), byte_of(3), 0))

    def _stage_bits(self, m: Module, shader: Shader, lanes: Lanes) -> None:
        """One chain through all lanes needs no address decoder."""
        group = self._spec.pace.group
        parts = [shader.value[top - group : top] for top in range(len(shader.value), 0, -group)]
        staged = Signal(len(lanes.bits), reset_less=True)
        with m.If(shader.arrived):
            m.d.sync += staged.eq(Cat(staged[group:], Cat(*parts).word_select(lanes.part, group)))
        m.d.comb += lanes.bits.eq(staged)
