"""The order in which a frame's pixels are visited."""

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..core.gates import counted_to
from .geometry import Geometry


class Walker(wiring.Component):
    """Each `step` moves `index` to the same place on the next `lane`, and from the last lane back
    to the first: with `advance`, a place further on. After the `end` of the frame, that is place 0.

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
        """A flag for each short lane, which falls when the walk passes its last pixel."""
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
