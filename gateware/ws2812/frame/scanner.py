"""The scanner generates a frame's addresses, and reads it out of memory onto the lanes."""

from amaranth import Array, Cat, Const, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..attributes import mark_presets
from ..core.choice import Choice
from ..core.gates import choose, counted_to
from .geometry import Geometry
from .lanes import Lanes
from .shader import Shader
from .spec import Spec


class AddressGenerator(wiring.Component):
    """This visits the same place on every lane in turn, and gives its `index` in the frame.

    Each `step` moves to the next `lane`, and from the last lane back to the first. With `advance`,
    that is a place further on, which after the `end` of the frame is place 0.

    `present` is low where a lane is too short to have that place. If it `has_place`, then `place`
    counts the advances, and wraps only at a power of two.
    """

    step: Signal
    advance: Signal
    lane: Signal
    index: Signal
    last_lane: Signal
    end: Signal
    present: Signal
    place: Signal

    def __init__(self, geometry: Geometry, *, has_place: bool = False) -> None:
        self._geometry, self._has_place = geometry, has_place
        self._last_index = geometry.starts[-1] + geometry.longest - 1
        super().__init__(
            {
                **dict.fromkeys(("step", "advance"), In(1)),
                "lane": Out(range(geometry.lanes)),
                "index": Out(range(self._last_index + 1)),
                **dict.fromkeys(("last_lane", "end", "present"), Out(1)),
                **({"place": Out(range(geometry.longest))} if has_place else {}),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry = self._geometry
        m.d.comb += self.end.eq(self.last_lane & counted_to(self.index, self._last_index))
        if geometry.lanes == 1:
            m.d.comb += self.last_lane.eq(1)
        else:
            with m.If(self.step):
                m.d.sync += self.last_lane.eq(self.lane == geometry.lanes - 2)
                m.d.sync += self.lane.eq(self.lane + 1)
                if geometry.lanes.bit_count() > 1:
                    with m.If(self.last_lane):
                        m.d.sync += self.lane.eq(0)

        is_binary = geometry.is_even and geometry.longest.bit_count() == 1
        place = self.place if self._has_place else Signal(range(geometry.longest), name="place")
        if is_binary or self._has_place:
            m.d.sync += place.eq(place + (self.step & self.last_lane & self.advance))
        if is_binary:
            # The lane is then the top of the index, and the place wraps by itself.
            m.d.comb += self.index.eq(Cat(place, self.lane))
        else:
            self._add_strides(m)
        m.d.comb += self.present.eq(1 if geometry.is_even else self._is_present(m))
        return m

    def _add_strides(self, m: Module) -> None:
        """One adder serves both directions: going back is adding a negative constant."""
        geometry, wrap = self._geometry, 1 << len(self.index)
        back = Mux(self.advance, *((n - geometry.starts[-1]) % wrap for n in (1, 0)))
        onward = geometry.longest if geometry.is_even else Array(geometry.sizes)[self.lane]
        with m.If(self.step):
            m.d.sync += self.index.eq(self.index + Mux(self.last_lane, back, onward))
            with m.If(self.end & self.advance):
                m.d.sync += self.index.eq(0)

    def _is_present(self, m: Module) -> Value:
        """Returns a flag for each short lane, which falls once its last pixel has been read."""
        geometry, flags = self._geometry, list[Value]()
        for lane, (start, size) in enumerate(zip(geometry.starts, geometry.sizes, strict=True)):
            passed = Signal(name=f"passed{lane}")
            flags.append(passed)
            if size < geometry.longest:
                with m.If(self.step & self.advance):
                    with m.If(self.end):
                        m.d.sync += passed.eq(0)
                    with m.Elif((self.lane == lane) & (self.index == start + size - 1)):
                        m.d.sync += passed.eq(1)
        return ~Cat(*flags).bit_select(self.lane, 1)


class Scanner(wiring.Component):
    """The scanner sends one frame for each `start`, and reads pixels again for every few bits.

    While `reading`, it needs the pixel at `index` on `word` in the next cycle, red lowest.
    `claiming` is high from a cycle before that. Pixels past `last_lit` are dark. `active` is high
    from `start` until the last read, and `start` must wait for it to fall. Until `cleared`, it
    visits every index over and over, a word a cycle, and `swept` pulses after each pass.

    If it is resizable, a frame has the `length` that it had at its `start`. The other members are
    those of `FrameBuffer`, `Lanes` and `Shader`.
    """

    start: Signal
    cleared: Signal
    last_lit: Signal
    brightness: Signal
    preset: Signal
    length: Signal
    word: Signal
    index: Signal
    claiming: Signal
    reading: Signal
    swept: Signal
    active: Signal
    rested: Signal
    busy: Signal
    done: Signal
    dout: Signal

    def __init__(self, spec: Spec, *, short_frames: bool) -> None:
        self._spec, self._short_frames = spec, short_frames
        self._choice = Choice(spec.presets) if spec.presets else None
        geometry = spec.geometry
        super().__init__(
            {
                **dict.fromkeys(("start", "cleared"), In(1)),
                "last_lit": In(range(geometry.total)),
                "brightness": In(8),
                **spec.settings,
                "word": In(8 * geometry.channels),
                "index": Out(range(geometry.total)),
                **dict.fromkeys(
                    ("claiming", "reading", "swept", "active", "rested", "busy", "done"), Out(1)
                ),
                "dout": spec.pins,
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        spec, geometry = self._spec, self._spec.geometry
        choice, walker, rewind = (
            self._choice,
            AddressGenerator(geometry, has_place=spec.resizable),
            Signal(),
        )
        m.submodules.walker = ResetInserter(rewind)(walker) if spec.resizable else walker
        m.submodules.shader = shader = Shader(spec.curve, spec.pace, spec.dither_bits)
        m.submodules.lanes = lanes = Lanes(
            choice.timing if choice else spec.timing,
            lanes=geometry.lanes,
            channels=choice.count(lambda one: len(one.order)) if choice else geometry.channels,
            group=spec.pace.group,
            invert=spec.invert,
        )
        if choice:
            m.submodules.choice = choice
            m.d.comb += [
                choice.requested.eq(self.preset),
                choice.take.eq(lanes.turn & lanes.rested),
            ]
            mark_presets(lanes.dout, spec.presets)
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
        extra: Value | int = self.start if geometry.longest % 2 == 0 else 0
        if spec.resizable:
            extra = self.start & ~self.length[0]
        m.d.comb += shader.next_phase.eq((lanes.turn & lanes.pixel_end) | extra)
        self._visit_lanes(m, walker, lanes)
        if spec.resizable:
            self._end_at_length(m, walker, lanes, rewind)
        self._pick_bytes(m, walker, lanes, shader)
        self._stage_bits(m, shader, lanes)
        return m

    def _visit_lanes(self, m: Module, walker: AddressGenerator, lanes: Lanes) -> None:
        turned = Signal(reset_less=True)
        begins = (turned & lanes.fetching) | ~(self.cleared | self.swept)
        ends = Mux(self.cleared, walker.last_lane, walker.end)
        m.d.sync += [
            turned.eq(lanes.turn),
            self.swept.eq(self.reading & walker.end & ~self.cleared),
            self.reading.eq(choose(self.reading, ~ends, begins)),
        ]
        if not self._spec.resizable:
            m.d.sync += lanes.last.eq(lanes.fetching & (lanes.last | (self.reading & walker.end)))
        m.d.comb += [
            self.claiming.eq(begins | self.reading | ~self.cleared),
            walker.step.eq(self.reading),
            walker.advance.eq(lanes.pixel_end | ~self.cleared),
            self.index.eq(walker.index),
        ]

    def _end_at_length(
        self, m: Module, walker: AddressGenerator, lanes: Lanes, rewind: Signal
    ) -> None:
        """Ends a resized frame. `last` counts at a pixel's end, when the address has moved on."""
        place = walker.place
        limit = Signal(len(place), reset_less=True)
        with m.If(~self.active):
            m.d.sync += limit.eq(self.length)
        m.d.sync += [lanes.last.eq(place == limit), rewind.eq(~self.active & self.cleared)]

    def _pick_bytes(
        self, m: Module, walker: AddressGenerator, lanes: Lanes, shader: Shader
    ) -> None:
        orders = self._spec.geometry.orders
        read = Signal(reset_less=True)
        lane = Signal.like(walker.lane, reset_less=True)
        m.d.sync += [read.eq(self.reading), lane.eq(walker.lane), shader.valid.eq(read)]
        lit = self._is_lit(m, walker)

        def byte_of(colour: Value | int) -> Value:
            return self.word.word_select(colour, 8)

        def now(order: str) -> Value:
            return Value.cast(Array(["RGBW".index(letter) for letter in order])[lanes.channel])

        colour: Value
        if self._choice:
            colour = Signal(2, name="colour", reset_less=True)
            m.d.sync += colour.eq(self._choice.pick([now(one.order) for one in self._spec.presets]))
            byte: Value = byte_of(colour)
        elif len(set(orders)) == 1:  # The order is then in the wiring.
            colour = now(orders[0])
            in_order = Cat(*(byte_of("RGBW".index(letter)) for letter in orders[0]))
            byte = in_order.word_select(lanes.channel, 8)
        else:
            colour = Value.cast(Array(map(now, orders))[lane])
            byte = byte_of(colour)
        m.d.sync += shader.byte.eq(Mux(lit, byte, 0))
        if self._spec.curve.subtract_white:
            m.d.sync += shader.white.eq(Mux(lit & (colour != 3), byte_of(3), 0))

    def _is_lit(self, m: Module, walker: AddressGenerator) -> Value:
        """Tells whether the word that has just been read is a pixel of the frame."""
        if self._spec.geometry.is_even and not self._short_frames:
            return Const(1)
        lit = Signal(reset_less=True)
        # The carry of index - last_lit - 1, spelled out so that it is `last_lit` that is negated.
        past = (walker.index + ~self.last_lit)[len(self.last_lit) :]
        m.d.sync += lit.eq(walker.present & ~(past.any() & self._short_frames))
        return lit

    def _stage_bits(self, m: Module, shader: Shader, lanes: Lanes) -> None:
        """One chain through all lanes needs no address decoder."""
        group = self._spec.pace.group
        parts = [shader.value[top - group : top] for top in range(len(shader.value), 0, -group)]
        staged = Signal(len(lanes.bits), reset_less=True)
        with m.If(shader.arrived):
            m.d.sync += staged.eq(Cat(staged[group:], Cat(*parts).word_select(lanes.part, group)))
        m.d.comb += lanes.bits.eq(staged)
