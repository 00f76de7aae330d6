from dataclasses import replace

import numpy as np
import pytest
from amaranth import Module, ResetSignal
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import (
    QUICK,
    QUICK_CHIP,
    TIMING,
    frames_on,
    frames_on_lanes,
    grb,
    needs,
    random_pixels,
    slow,
)
from ws2812 import Driver, FrameBuffer, PixelMemory, Timing, chips
from ws2812.core.ram import block_ram
from ws2812.frame import memory
from ws2812_sim import Simulation, simulate
from ws2812_sim.engines.simulate import pack_frame

LAST = 1 << 24


class Bench:
    """Pixels are 0xBBGGRR, which with the order BGR is also how they read on the wire."""

    def __init__(self, engine="amaranth", **options):
        buffer = FrameBuffer(QUICK, order="BGR", **options)
        inputs = {"valid": buffer.i.valid, "pixel": buffer.i.payload}
        inputs |= {"writing": buffer.write.valid, "write": buffer.write.payload}
        inputs |= {name: getattr(buffer, name) for name in ("show", "refresh", "discard")}
        inputs["rst"] = ResetSignal()
        outputs = {name: getattr(buffer, name) for name in ("dout", "pending", "busy", "done")}
        outputs |= {"ready": buffer.i.ready, "written": buffer.write.ready}
        self.pins = Simulation(buffer, 12e6, inputs=inputs, outputs=outputs, engine=engine)

    def stream(self, pixels, last=True):
        words = [*pixels[:-1], pixels[-1] | LAST * last]
        self.pins.drive(20_000, until="ready", valid=1, pixel=words)
        self.pins.drive(0, valid=0)

    def write(self, index, pixel, keep=0):
        self.pins.drive(20_000, until="written", writing=1, write=index << 27 | keep << 24 | pixel)
        self.pins.drive(0, writing=0)

    def pulse(self, name):
        self.pins.drive(1, **{name: [1, 0]})

    def frames(self, wait=6000):
        self.pins.drive(wait)
        wires = frames_on_lanes(self.pins.waveforms("dout"), QUICK_CHIP)
        return [[int(pixel, 16) for pixel in wire.hex(" ", 3).split()] for wire in wires]


@pytest.mark.parametrize(
    ("clock", "lanes", "pixels", "order"),
    [
        (12e6, 1, 1, "GRB"),
        (12e6, 2, 3, "GRB"),
        (12e6, 9, 2, "WRGB"),
        (12e6, 10, 2, "GRB"),
        (12e6, 16, 4, "GRBW"),
        (12e6, 48, 1, "GRB"),
        (2.4e6, 18, 2, "GRB"),
        (25e6, 25, 1, "GRB"),
    ],
)
def test_each_lane_gets_its_own_pixels_in_tolerance(clock, lanes, pixels, order):
    frames = random_pixels(2, lanes * pixels, channels=len(order))
    timing = Timing.solve(clock, replace(chips.WS2812B, name="with its datasheet's short reset"))
    buffer = FrameBuffer(timing, pixels=pixels, lanes=lanes, order=order, dimmable=True)
    lines = simulate(buffer, clock, frames, seconds=6.5e-4)
    on_wire = frames[..., ["RGBW".index(letter) for letter in order]]
    assert frames_on_lanes(lines, chips.WS2812B, order) == [frame.tobytes() for frame in on_wire]


def test_pixels_can_be_written_in_any_order_and_channel_by_channel():
    bench = Bench(pixels=3, lanes=2)
    for index in (5, 0, 3):
        bench.write(index, 0x111111 * (index + 1))
    bench.write(3, 0xAABBCC, keep=0b101)
    bench.write(6, 0xFFFFFF)
    bench.pulse("show")
    assert bench.frames(3000) == [[0x111111, 0, 0, 0x44BB44, 0, 0x666666]]


def test_excess_pixels_are_dropped_and_missing_ones_are_dark():
    bench = Bench(pixels=2, lanes=2)
    for frame in ([1, 2, 3, 4, 5, 6, 7, 8, 9], [9, 8, 7, 6], [5], [4, 3, 2]):
        bench.stream(frame)
    assert bench.frames() == [[1, 2, 3, 4], [9, 8, 7, 6], [5, 0, 0, 0], [4, 3, 2, 0]]


def test_after_a_swap_the_back_buffer_holds_the_frame_before():
    bench = Bench(pixels=2)
    bench.stream([1, 2])
    bench.stream([3, 4])
    bench.write(0, 5)
    bench.pulse("show")
    assert bench.frames() == [[1, 2], [3, 4], [5, 2]]


def test_a_frame_abandoned_half_written_is_never_shown():
    bench = Bench(pixels=3)
    bench.stream([1, 2, 3])
    bench.stream([7, 7], last=False)
    assert bench.frames(3000) == [[1, 2, 3]]
    bench.pulse("refresh")
    bench.pins.drive(100)
    bench.pulse("discard")
    bench.stream([4])
    assert bench.frames() == [[1, 2, 3], [1, 2, 3], [4, 0, 0]]


def test_the_strip_is_dark_whatever_the_memory_held(monkeypatch):
    monkeypatch.setattr(
        memory, "block_ram", lambda w, depth: block_ram(w, depth, [0xA5A5A5] * depth)
    )
    bench = Bench(pixels=3, memory=PixelMemory)
    assert bench.frames(2000) == []
    for _ in range(2):
        bench.pulse("show")
        bench.pins.drive(4000, until="done")
    assert bench.frames(0) == [[0, 0, 0]] * 2


def test_a_reset_inside_a_frame_is_followed_by_a_full_low_and_a_cleared_memory():
    bench = Bench(pixels=2)
    bench.stream([0xFFFFFF, 0xFFFFFF])
    bench.pins.drive(1000, until="dout")
    bench.pulse("rst")
    bench.pins.forget()
    began = bench.pins.cycle
    bench.pulse("show")
    assert bench.frames(2500) == [[0, 0]]
    assert bench.pins.waveforms("dout")[0].edges[0] - began > 600


def test_with_three_buffers_the_newest_frame_wins_and_survives_an_abandoned_one():
    bench = Bench(pixels=2, buffers=3)
    for value in range(1, 6):
        bench.stream([value, value])
    bench.stream([9], last=False)
    bench.pulse("discard")
    assert bench.frames() == [[1, 1], [5, 5]]


def test_done_pulses_once_a_frame_when_the_strip_has_latched():
    bench = Bench(pixels=1)
    bench.stream([1])
    bench.stream([2])
    bench.pins.drive(4000)
    [done], [busy], [dout] = (bench.pins.waveforms(name) for name in ("done", "busy", "dout"))
    assert np.diff(done.edges)[0::2].tolist() == [1, 1]
    assert all(600 < wait < 660 for wait in done.edges[0::2] - dout.edges[[47, 95]])
    assert busy.edges[-1] == done.edges[2]


@slow
@needs("c++")
@pytest.mark.parametrize(("lanes", "buffers"), [(2, 2), (16, 2), (16, 3)])
def test_a_second_frame_at_every_phase_of_the_first_tears_neither(lanes, buffers):
    bench, expected = Bench("compiled", pixels=2, lanes=lanes, buffers=buffers), []
    for phase in range(2 * 360 + 750):
        first, second = ([phase << 8 | side << 7 | n for n in range(2 * lanes)] for side in (0, 1))
        expected += [first, second]
        bench.stream(first)
        bench.pins.drive(phase)
        bench.stream(second)
        bench.pins.drive(3000)
    assert bench.frames() == expected


@slow
@needs("c++")
def test_sixteen_lanes_of_1024_pixels_reach_30_frames_a_second():
    frames = random_pixels(2, 16 * 1024)
    lines = simulate(FrameBuffer(TIMING, pixels=1024, lanes=16), 12e6, frames)
    assert frames_on_lanes(lines) == list(map(grb, frames))
    assert lines[0].edges[2 * 24 * 1024] - lines[0].edges[0] <= 12e6 / 30


def test_more_lanes_than_the_clock_has_time_for_are_refused():
    with pytest.raises(ValueError, match="time for 18 lanes, not 19"):
        FrameBuffer(Timing.solve(2.4e6, chips.WS2812B), pixels=1, lanes=19)


def test_each_lane_has_its_own_length_and_order():
    buffer = FrameBuffer(QUICK, pixels=[2, 3, 1], order=["RGB", "GRB", "BRG"])
    frame = [(n, 16 + n, 32 + n) for n in range(1, 7)]
    lines = simulate(buffer, 12e6, [frame, frame[:3]], seconds=4e-4)
    assert [[wire.hex(" ", 3) for wire in frames_on(line, QUICK_CHIP)] for line in lines] == [
        ["011121 021222 000000", "011121 021222 000000"],
        ["130323 140424 150525", "130323 000000 000000"],
        ["260616 000000 000000", "000000 000000 000000"],
    ]


@slow
@settings(max_examples=12)
@given(st.lists(st.integers(1, 4), min_size=1, max_size=5), st.integers(0, 255), st.integers(2, 3))
def test_any_lanes_get_their_pixels_at_any_brightness(sizes, level, buffers):
    buffer = FrameBuffer(QUICK, pixels=sizes, buffers=buffers, dimmable=True)
    inputs = {"valid": buffer.i.valid, "pixel": buffer.i.payload, "level": buffer.brightness}
    outputs = {"ready": buffer.i.ready, "dout": buffer.dout}
    pins = Simulation(buffer, 12e6, inputs=inputs, outputs=outputs, engine="amaranth")
    frame = random_pixels(sum(sizes), seed=level)
    pins.drive(99, until="ready", valid=1, level=level, pixel=pack_frame(frame, buffer.i.payload))
    pins.drive(2800, valid=0)
    lines = pins.waveforms("dout")
    lanes = np.split(frame.astype(int) * (level + 1) // 256, np.cumsum(sizes)[:-1])
    padded = [grb(lane).ljust(3 * max(sizes), b"\0") for lane in lanes]
    assert [frames_on(line, QUICK_CHIP) for line in lines] == [[wire] for wire in padded]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pixels": [1, 2], "lanes": 3}, "2 lengths for 3 lanes"),
        ({"pixels": 1, "order": ["GRB", "GRBW"]}, "RGB and RGBW lanes cannot be mixed"),
    ],
)
def test_lanes_that_cannot_be_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        FrameBuffer(TIMING, **options)


class Wrapping(PixelMemory):
    """As a real memory may: an address past the end is another one inside."""

    def elaborate(self, platform):
        m = Module()
        m.submodules.inner = inner = PixelMemory(depth=self.depth, channels=self.channels)
        m.d.comb += [inner.write.eq(self.write), inner.write_data.eq(self.write_data)]
        m.d.comb += [
            inner.address.eq(self.address % self.depth),
            self.read_data.eq(inner.read_data),
        ]
        return m


def test_a_write_at_exactly_one_past_the_end_is_not_taken():
    bench = Bench(pixels=3, memory=Wrapping)
    bench.write(3, 0xFFFFFF)
    bench.pulse("show")
    bench.stream([1, 2, 3, 0xFFFFFF])
    assert bench.frames() == [[0, 0, 0], [1, 2, 3]]


@slow
@needs("c++")
def test_no_frame_starts_while_the_memory_is_still_being_cleared(monkeypatch):
    """Clearing takes longer than the first reset here."""
    monkeypatch.setattr(
        memory, "block_ram", lambda w, depth: block_ram(w, depth, [0xA5A5A5] * depth)
    )
    buffer = FrameBuffer(QUICK, pixels=400, lanes=2)
    pins = Simulation(buffer, 12e6, inputs={"show": buffer.show}, outputs={"dout": buffer.dout})
    pins.drive([1, 160_000], show=[1, 0])
    assert frames_on_lanes(pins.waveforms("dout"), QUICK_CHIP) == [bytes(2400)]
    assert pins.waveforms("dout")[0].edges[0] > 1600


@pytest.mark.parametrize(
    "make",
    [
        lambda **invert: Driver(QUICK, **invert),
        lambda **invert: FrameBuffer(QUICK, pixels=1, lanes=2, **invert),
    ],
)
def test_an_inverted_pin_is_the_exact_opposite_from_power_on(make):
    plain, inverted = (
        simulate(make(invert=invert), 12e6, [random_pixels(2)], seconds=2e-4)
        for invert in (False, True)
    )
    for ours, theirs in zip(plain, inverted, strict=True):
        assert (ours.initial, theirs.initial) == (False, True)
        assert len(ours.edges) >= 48
        assert np.array_equal(ours.edges, theirs.edges)
