"""The receiver, at its pins. The waveforms here are in ns, and owe nothing to its clock."""

import os
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import wiring
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import TIMING, frames_on, lengths_of, slow
from ws2812 import Driver, Receiver, TimingError, chips
from ws2812.pixel import wire_word
from ws2812_sim import Simulation, check, read_waveforms

RESET = 50_000


class Bench:
    def __init__(self, clock=12e6, true_clock=None, **options):
        self.receiver = receiver = Receiver(clock, **options)
        self.rate, self.idle = true_clock or clock, receiver.din.init
        outputs = {
            "valid": receiver.o.valid,
            "word": wire_word(receiver.o.payload, receiver.order),
            "last": receiver.o.payload.last,
            "error": receiver.error,
            "din": receiver.din,
            "ready": receiver.o.ready,
        }
        if "keep" in options:
            outputs["dout"] = receiver.dout
        inputs = {"din": receiver.din, "ready": receiver.o.ready}
        self.pins = Simulation(receiver, self.rate, inputs=inputs, outputs=outputs, engine="wasm")

    def play(self, lengths, ready=1):
        """Low, high, low, ... in ns."""
        levels = np.arange(len(lengths)) % 2 ^ self.idle
        self.pins.drive(np.array(lengths) * self.rate / 1e9, din=levels, ready=ready)
        return self

    def levels(self, name):
        cycles = np.arange(self.pins.cycle)
        lines = self.pins.waveforms(name)
        return np.array([np.searchsorted(n.edges, cycles, "right") % 2 ^ n.initial for n in lines])

    @property
    def frames(self):
        """In hex. What is on offer must stay as it is until it is taken."""
        [valid], [ready], [last] = map(self.levels, ("valid", "ready", "last"))
        payload = np.vstack([self.levels("word"), last, valid])
        stalled = np.flatnonzero(valid[:-1] & ~ready[:-1])
        assert (payload[:, stalled] == payload[:, stalled + 1]).all()
        frames = [""]
        for cycle in np.flatnonzero(valid & ready):
            frames[-1] += np.packbits(payload[-3::-1, cycle]).tobytes().hex()
            if last[cycle]:
                frames.append("")
        assert frames[-1] == ""
        return frames[:-1]

    @property
    def errors(self):
        return int(self.levels("error").sum())


def at_corners(frames, chip, seed):
    """Each period is at one end of its window, or else anywhere in it."""
    random, lengths = np.random.default_rng(seed), [RESET]
    for frame in frames:
        for bit in np.unpackbits(np.frombuffer(bytes.fromhex(frame), np.uint8)):
            for key in (f"t{bit}h", f"t{bit}l"):
                least, most = map(float, chip.limits(key))
                lengths.append(random.choice([least, most, random.uniform(least, most)]))
        lengths[-1] = RESET
    return lengths


def random_frames(seed, size=3):
    random = np.random.default_rng(seed)
    return [random.bytes(size * pixels).hex() for pixels in (5, 1, 12)]


@pytest.mark.parametrize(
    ("chip", "clock"),
    [
        ("common", 12e6),
        ("common", 48e6),
        ("ws2812b", 12.4e6),
        ("ws2812", 40.1e6),
        ("ws2812b-v5", 16e6),
        ("ws2811-400khz", 6e6),
        ("ws2814", 27e6),
        ("ws2816", 25e6),
        ("sk6812-012", 12e6),
    ],
)
def test_every_waveform_at_the_corners_of_the_windows_is_read(chip, clock):
    chip = chips.find(chip)
    frames = random_frames(0, chip.pixel_bits() // 8)
    bench = Bench(clock, chip=chip).play(at_corners(frames, chip, 0))
    assert (bench.frames, bench.errors) == (frames, 0)


@settings(max_examples=8)
@given(st.integers(5_000, 60_000), st.sampled_from([-0.02, 0.02]), st.integers(0, 99))
def test_a_clock_is_refused_or_reads_rightly_at_both_ends_of_its_tolerance(khz, error, seed):
    try:
        bench = Bench(1000 * khz, round(1000 * khz * (1 + error)), tolerance=0.02)
    except TimingError:
        assert khz < 10_000
        return
    frames = random_frames(seed)
    assert bench.play(at_corners(frames, chips.COMMON, seed)).frames == frames


def test_a_clock_that_is_too_slow_is_refused_with_the_lowest_that_works():
    with pytest.raises(TimingError, match=r"the lowest clock that works is 4\.7 MHz"):
        Receiver(4e6)
    frames = random_frames(1)
    assert Bench(4.7e6).play(at_corners(frames, chips.COMMON, 1)).frames == frames
    with pytest.raises(TimingError, match="take the chip common, with the colour order GRBW"):
        Receiver(48e6, chip=chips.SK6812_RGBW)


def test_the_channels_are_in_their_fields_whatever_the_order():
    receiver = Receiver(12e6, order="BRWG", invert=True)
    outputs = {"valid": receiver.o.valid, "pixel": receiver.o.payload}
    pins = Simulation(receiver, 12e6, inputs={"din": receiver.din}, outputs=outputs, engine="wasm")
    lengths = np.array(lengths_of("33114422", reset=RESET))
    pins.drive(lengths * 0.012, din=1 - np.arange(len(lengths)) % 2)
    assert (pins.read("valid"), pins.read("pixel")) == (1, 0x1_44332211)


def test_lows_may_be_stretched_to_four_fifths_of_the_shortest_reset():
    lengths = lengths_of("a5c3ff010203", "040506", reset=RESET)
    lengths[2] = lengths[48] = lengths[60] = 40_000
    assert Bench().play(lengths).frames == ["a5c3ff010203", "040506"]
    lengths = lengths_of("a5c3ff010203", reset=280_000)
    lengths[48] = 220_000
    assert Bench(shortest_reset=280e-6).play(lengths).frames == ["a5c3ff010203"]


def test_it_waits_for_a_reset_before_its_first_frame():
    bench = Bench().play([30_000, *lengths_of("ffffff0000", "010203", reset=RESET)[1:]])
    assert (bench.frames, bench.errors) == (["010203"], 0)


@pytest.mark.parametrize(("bits", "whole"), [(1, []), (23, []), (25, ["a5c3ff"]), (47, ["a5c3ff"])])
def test_a_partial_pixel_is_dropped_with_an_error_and_the_next_frame_is_right(bits, whole):
    cut = lengths_of("a5c3ff112233", reset=RESET)[: 2 * bits]
    bench = Bench().play(cut + lengths_of("010203040506", reset=RESET))
    assert (bench.frames, bench.errors) == ([*whole, "010203040506"], 1)


@pytest.mark.parametrize(("bits", "whole"), [(0, []), (23, []), (24, ["a5c3ff"]), (30, ["a5c3ff"])])
def test_a_line_stuck_high_is_one_error_and_needs_a_reset_after_it(bits, whole):
    stuck = [*lengths_of("a5c3ff112233", reset=RESET)[: 2 * bits + 1], 700_000, 1000]
    bench = Bench().play(stuck + lengths_of("ffffff", "010203", reset=RESET)[1:])
    assert (bench.frames, bench.errors) == ([*whole, "010203"], 1)


@pytest.mark.parametrize(("extra", "errors"), [(0, 0), (3, 1)])
def test_the_consumer_may_wait_for_as_long_as_it_is_told(extra, errors):
    """The quickest bits that the windows allow follow each pixel."""
    frame = "000001" * 6
    lengths = lengths_of(frame, zero=(250, 750), one=(650, 450), reset=RESET)
    first = Bench().play(lengths)
    patience, [valid] = first.receiver.patience, first.levels("valid")
    ready = np.ones(len(valid), int)
    for cycle in np.flatnonzero(valid)[:-1]:
        ready[cycle : cycle + patience + extra] = 0
    bench = Bench()
    bench.pins.drive(1, din=first.levels("din")[0], ready=ready)
    assert (patience, bench.errors, bench.frames == [frame]) == (13, errors, not errors)


def test_a_consumer_that_stops_gets_whole_frames_that_are_cut_short_and_then_right_ones():
    bench = Bench().play(lengths_of("010203040506070809", "111213", reset=RESET), ready=0)
    bench.play(lengths_of("212223242526", reset=RESET))
    assert (bench.frames, bench.errors) == (["010203040506", "212223242526"], 2)


def test_it_connects_straight_to_a_driver():
    m, receiver, driver = Module(), Receiver(12e6), Driver(TIMING)
    m.submodules += [receiver, driver]
    wiring.connect(m, receiver.o, driver.i)
    outputs = {"dout": driver.dout}
    pins = Simulation(m, 12e6, inputs={"din": receiver.din}, outputs=outputs, engine="wasm")
    frames = random_frames(2)
    lengths = np.array(lengths_of(*frames, reset=900_000))
    pins.drive(lengths * 0.012, din=np.arange(len(lengths)) % 2)
    assert [frame.hex() for frame in frames_on(*pins.waveforms("dout"))] == frames


@pytest.mark.parametrize(
    ("chip", "clock", "keep", "ready"),
    [
        ("common", 48e6, 2, 1),
        ("common", 48e6, 0, 1),
        ("ws2812b", 48e6, 1, 1),
        ("ws2812b-v5", 48e6, 5, 0),
        ("common", 12e6, 3, 1),
    ],
)
def test_in_a_chain_it_keeps_its_pixels_and_passes_the_rest_on_reshaped(chip, clock, keep, ready):
    chip, frames = chips.find(chip), random_frames(3)
    lengths = at_corners(frames, chip, 3)
    bench = Bench(clock, chip=chip, keep=keep).play(lengths, ready)
    if ready:
        assert (bench.frames, bench.errors) == ([frame[: 6 * keep] for frame in frames if keep], 0)

    [line], rises, bits = bench.pins.waveforms("dout"), np.cumsum(lengths)[:-1:2], []
    for frame in frames:
        bits += [
            (n >= 24 * keep, int(bit)) for n, bit in enumerate(f"{int('1' + frame, 16):b}"[1:])
        ]
    passed, values = np.array(bits).T
    ns = line.edges * 1e9 / clock
    for high, value in zip(ns[1::2] - ns[::2], values[passed == 1], strict=True):
        least, most = chip.limits(f"t{value}h")
        assert least - 0.001 <= high <= most + 0.001
    # A simulated input takes effect up to a cycle early.
    delay = (ns[::2] - rises[passed == 1]).max() + 1e9 / clock
    assert clock < 48e6 or delay <= 300 + 1e9 / clock * 0.01


CAPTURES = {
    "ws2812b_neopixel24_4mhz_snippet.sr": ("DATA_IN", "GRB"),
    "ws2812b_neopixel24_6mhz.sr": ("DATA_IN", "GRB"),
    "ws281x_4ch_5mhz_snippet.sr": ("UNI2", "GRB"),
    "ws281x_RGBW_4MHz_snippet.sr": ("D0", "GRBW"),
}


@slow
@pytest.mark.skipif("WS2812_CAPTURES" not in os.environ, reason="needs the recordings")
@pytest.mark.parametrize("name", CAPTURES)
def test_real_recordings_give_the_frames_that_check_finds(name):
    signal, order = CAPTURES[name]
    [line] = read_waveforms(Path(os.environ["WS2812_CAPTURES"], name), signals=[signal])
    frames = check(line, order=order).frames[:12]
    expected = [frame.wire.hex() for frame in frames if frame.complete]
    edges = line.edges[line.edges <= round(Fraction(frames[-1].end) / line.tick)]
    lengths = np.diff(edges, prepend=line.start) * float(line.tick * 10**9)
    lengths = [0] * line.initial + np.minimum(lengths, 2 * RESET).tolist() + [RESET]
    bench = Bench(order=order).play(lengths)
    assert bench.frames[: len(expected)] == expected
    assert len(expected) >= 1
