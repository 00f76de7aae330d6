"""Dithering and 16-bit channels, measured at the pins."""

from itertools import pairwise

import numpy as np
import pytest

from tests.support import TIMING, frames_on, needs, random_pixels, slow
from ws2812 import Driver, FrameBuffer, Timing, chips
from ws2812_boards import Strips
from ws2812_boards.designs.pipeline import Pipeline
from ws2812_sim import Simulation, Strip, check, simulate
from ws2812_sim.engines.simulate import pack_frame

pytestmark = needs("c++")
WS2816 = Timing.solve(12e6, chips.WS2816)


class Bench:
    def __init__(self, design, timing=TIMING, order="RGB"):
        inputs = {"valid": design.i.valid, "pixel": design.i.payload}
        inputs |= {"brightness": design.brightness} if hasattr(design, "brightness") else {}
        outputs = {"dout": design.dout, "ready": design.i.ready, "done": design.done}
        self.pins = Simulation(design, timing.clock, inputs=inputs, outputs=outputs)
        self.design, self.chip, self.order = design, timing.chip, order

    def show(self, frame, refreshes=0, **inputs):
        words = pack_frame(frame, self.design.i.payload)
        self.pins.drive(10**6, until="ready", valid=1, pixel=words, **inputs)
        self.pins.drive(0, valid=0)
        self.pins.drive([10**6] * refreshes, until="done")
        return self

    def refreshes(self):
        """(refresh, pixel, channel), from pins that must be in tolerance."""
        kind = f">u{self.chip.channel_bits // 8}"
        lanes = [frames_on(line, self.chip, self.order) for line in self.pins.waveforms("dout")]
        wires = [np.frombuffer(b"".join(frame), kind) for frame in zip(*lanes, strict=True)]
        return np.array(wires, int).reshape(len(wires), -1, len(self.order))


def every_input(pixels, channels=3):
    return (np.arange(pixels * channels) % 256).reshape(pixels, channels)


def light(frame, level=255, full=255):
    return full * (frame / 255) ** 2.2 * (level + 1) / 256


@slow
@pytest.mark.parametrize(("level", "levels"), [(255, 243), (63, 216)])
def test_16_lanes_of_64_give_every_input_its_light_to_a_sixteenth_of_a_step(level, levels):
    design = FrameBuffer(
        TIMING, pixels=64, lanes=16, order="RGB", gamma=2.2, level=level, dither=True
    )
    frame = every_input(1024)
    bench = Bench(design).show(frame, 16)
    sent = bench.refreshes()
    mean = sent[:8].mean(axis=0)
    assert design.dither_bits == 3
    assert np.array_equal(sent[:8], sent[8:])
    assert np.abs(mean - light(frame, level)).max() <= 1 / 16
    assert np.ptp(sent, axis=0).max() == 1
    assert not sent[:, frame == 0].any()
    ramp = mean.ravel()[:256]
    assert len(set(ramp)) == levels
    assert (np.diff(ramp) >= 0).all()
    assert level < 255 or (sent[:, frame == 255] == 255).all()
    measured = check(bench.pins.waveforms("dout")[0], chips.COMMON).frame_rate
    assert measured == pytest.approx(design.refresh_rate) == pytest.approx(449.4, abs=0.1)


@slow
@pytest.mark.parametrize(("lanes", "pixels", "order"), [(1, 64, "RGBW"), (5, 19, "RGB")])
def test_a_brightness_that_changes_is_as_exact_and_stays_with_its_frame(lanes, pixels, order):
    design = FrameBuffer(
        TIMING, pixels=pixels, lanes=lanes, order=order, gamma=2.2, dimmable=True, dither=True
    )
    bench, frame = Bench(design, order=order), every_input(lanes * pixels, len(order))
    pattern = 2**design.dither_bits
    for level in (255, 63, 2):
        bench.show(frame, brightness=level)
        bench.pins.drive([10**6] * (pattern + 1), until="done", brightness=9)
        mean = bench.refreshes()[-pattern:].mean(axis=0)
        assert np.abs(mean - light(frame, level)).max() <= 0.85 / pattern


def test_neighbours_are_out_of_phase_so_that_a_flat_field_does_not_pulse():
    design = FrameBuffer(TIMING, pixels=64, lanes=2, order="RGB", level=31, dither=True)
    sent = Bench(design).show(np.tile([4, 9, 15], (128, 1)), 8).refreshes()
    assert sent.sum(axis=1).tolist() == [[64, 144, 240]] * 8
    halves = sent[..., 0].reshape(8, 2, 64)
    assert all(np.diff(halves, axis=axis).all() for axis in range(3))


@slow
@pytest.mark.parametrize("buffers", [2, 3])
def test_a_new_frame_is_in_the_next_refresh_and_none_mixes_two(buffers):
    bench = Bench(FrameBuffer(TIMING, pixels=3, lanes=2, order="RGB", buffers=buffers, dither=True))
    arrivals = []
    for value in range(1, 120):
        bench.show(np.full((6, 3), value))
        arrivals.append(bench.pins.cycle)
        bench.pins.drive(value * 97 % 7000)
    bench.pins.drive([10**6] * 2, until="done")
    sent = bench.refreshes().reshape(-1, 18)
    assert (np.ptp(sent, axis=1) == 0).all()
    # A refresh takes its frame two bit times before its first edge.
    starts = bench.pins.waveforms("dout")[0].edges[:: 2 * 72]
    newest = [np.searchsorted(arrivals, starts - early) for early in (35, 0)]
    assert ((newest[0] <= sent[:, 0]) & (sent[:, 0] <= newest[1])).all()
    assert len({b - a for a, b in pairwise(starts)}) == 1


@slow
@pytest.mark.parametrize("white", [False, True])
def test_the_current_limit_holds_on_every_refresh(white):
    order = "RGBW" if white else "RGB"
    strips = Strips(32, 2, order, gamma=2.2, white=white, max_current=300, dither=True)
    bench = Bench(Pipeline(TIMING, strips, buffers=2), order=order)
    for frame in [np.full((64, 3), 255), *(random_pixels(64, seed=n) // n for n in range(1, 7))]:
        bench.show(frame, 18)
    milliamps = 64 + bench.refreshes().sum(axis=(1, 2)) * 20 / 255
    assert milliamps[0] > 265
    assert milliamps.max() <= 300
    expected = light(frame.astype(float))
    if white:
        least = expected.min(axis=1, keepdims=True)
        expected = np.hstack([expected - least, least])
    assert np.abs(bench.refreshes()[-16:].mean(axis=0) - expected).max() <= 1 / 8


@slow
def test_the_limit_holds_when_every_channel_rounds_up_in_the_same_refresh():
    """At a sixteenth, each pixel gets the least fraction that its own threshold rounds up."""
    thresholds = [int(f"{n % 16:04b}"[::-1], 2) for n in range(32)]
    frame = np.array([[8 * 16 + 16 - threshold] * 3 for threshold in thresholds])
    budget = 32 + (frame.sum() / 16 + 1) * 20 / 255
    strips = Strips(32, 1, "RGB", brightness=15, max_current=float(budget), dither=True)
    sent = Bench(Pipeline(TIMING, strips, buffers=2)).show(frame, 16).refreshes()
    assert 0.9 * budget < (32 + sent.sum(axis=(1, 2)) * 20 / 255).max() <= budget


@pytest.mark.parametrize(
    ("pixels", "bits"), [(1, 5), (64, 3), (73, 2), (150, 2), (160, 1), (322, 1)]
)
def test_the_extra_bits_follow_from_the_longest_lane(pixels, bits):
    design = FrameBuffer(TIMING, pixels=[1, pixels], dither=True)
    assert design.dither_bits == bits
    assert design.refresh_rate / 2**bits >= 50


def test_a_lane_that_is_too_long_is_refused_with_the_lanes_that_would_do():
    with pytest.raises(ValueError, match="may have 322 pixels: 4 lanes would do"):
        FrameBuffer(TIMING, pixels=1024, dither=True)
    with pytest.raises(ValueError, match="needs no dithering"):
        FrameBuffer(WS2816, pixels=1, dither=True)


def test_the_driver_takes_16_bit_channels_for_a_ws2816():
    [pin] = simulate(Driver(WS2816), 12e6, [[(0x1234, 0xABCD, 1), (65535, 0, 256)]])
    assert frames_on(pin, chips.WS2816) == [bytes.fromhex("abcd12340001 0000ffff0100")]
    assert Strip(2, chips.WS2816).run(pin)[0].tolist() == [[0x1234, 0xABCD, 1], [65535, 0, 256]]


@pytest.mark.parametrize("lanes", [1, 2])
def test_the_frame_buffer_widens_through_its_gamma_table(lanes):
    design = FrameBuffer(WS2816, pixels=86, lanes=lanes, order="RGB", gamma=2.2, dimmable=True)
    frame = every_input(86 * lanes)
    full, quarter = Bench(design, WS2816).show(frame, 1).show(frame, 1, brightness=63).refreshes()
    assert np.array_equal(full, np.rint(light(frame, full=65535)))
    assert np.array_equal(quarter, full // 4)


def test_with_no_gamma_it_widens_in_proportion():
    [pin] = simulate(FrameBuffer(WS2816, pixels=1), 12e6, [[(0x12, 0xFF, 0)]])
    assert frames_on(pin, chips.WS2816) == [bytes.fromhex("ffff12120000")]
