"""`StatusLeds`, `Raster`, `Player` and `UartReceiver`, at their pins."""

import json
from pathlib import Path

import numpy as np
import pytest
from amaranth import Module, Signal
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import (
    QUICK,
    QUICK_CHIP,
    frames_on,
    frames_on_lanes,
    grb,
    needs,
    random_pixels,
    slow,
)
from ws2812 import Player, Raster, StatusLeds, UartReceiver
from ws2812_sim import Layout, Simulation, Strip, check, simulate


def test_status_leds_show_their_colours_and_one_that_changes_in_every_cycle_never_tears():
    m, leds, flip = Module(), StatusLeds(QUICK, 3, order="RGB"), Signal(3)
    m.submodules.leds = leds
    m.d.sync += flip.eq((flip + 1) % 7)
    m.d.comb += [leds.colours[0].green.eq(32), leds.colours[2].blue.eq(1)]
    m.d.comb += leds.colours[1].eq(flip[0].replicate(24))
    [line] = simulate(m, 12e6, seconds=0.0013, pin=leds.dout)
    frames = {frame.hex() for frame in frames_on(line, QUICK_CHIP)[:-1]}
    assert frames == {"002000000000000001", "002000ffffff000001"}


def scanned(layout, frames=2, **options):
    """Red is x, green is y and blue is the frame's number, each as late as the latency allows."""
    m, raster = Module(), Raster(QUICK, layout, **options)
    m.submodules.raster = raster
    for channel, value in (("red", raster.x + 1), ("green", raster.y), ("blue", raster.frame)):
        for _ in range(options.get("latency", 0)):
            m.d.sync += (later := Signal(8)).eq(value)
            value = later
        m.d.comb += raster.colour[channel].eq(value)
    seconds = frames / options.get("frame_rate", QUICK.frame_rate(layout.leds)) + 0.00013
    return simulate(m, 12e6, seconds=seconds, pin=raster.dout)[0]


def assert_agrees(layout, **options):
    y, x = np.indices(layout.places.shape)
    shown = Strip(layout.leds, QUICK_CHIP).run(scanned(layout, **options))
    expected = [layout.to_strip(np.dstack([x + 1, y, 0 * x + frame])) for frame in range(2)]
    assert np.array_equal(shown[:2], expected)


@slow
@settings(max_examples=16)
@given(
    st.tuples(st.integers(1, 5), st.integers(1, 4)),
    st.sampled_from([(1, 1), (1, 1), (2, 1), (1, 3), (2, 2)]),
    st.booleans(),
    st.booleans(),
    st.sampled_from(["top-left", "top-right", "bottom-left", "bottom-right"]),
)
def test_a_raster_agrees_with_any_regular_layout(tile, tiles, serpentine, columns, start):
    size = tile[0] * tiles[0], tile[1] * tiles[1]
    layout = Layout(*size, serpentine=serpentine, columns=columns, start=start, tile=tile)
    assert Raster(QUICK, layout)._scan
    assert_agrees(layout)


@slow
@pytest.mark.parametrize(("seed", "latency"), [(0, 0), (1, 3), (2, 357)])
def test_a_raster_agrees_with_a_map_that_has_gaps_and_dark_leds_at_any_latency(seed, latency):
    entries = np.random.default_rng(seed).permutation([-1, -1, *range(1, 11)]).tolist()
    Path("map.json").write_text(json.dumps({"map": entries, "width": 4, "height": 3}))
    assert_agrees(Layout.from_wled("map.json", leds=12), latency=latency)


def test_a_raster_keeps_its_frame_rate_and_refuses_what_it_cannot_keep():
    report = check(scanned(Layout(2, 2), frames=5, frame_rate=1000), QUICK_CHIP)
    assert np.allclose(np.diff([frame.start for frame in report.frames[1:5]]), 0.001, atol=3e-5)
    with pytest.raises(ValueError, match=r"frame rate of 256 LEDs must be from 0\.001 to 128\.2"):
        Raster(QUICK, Layout(16, 16), frame_rate=200)
    with pytest.raises(ValueError, match="latency in cycles must be from 0 to 357"):
        Raster(QUICK, Layout(2, 2), latency=358)


@slow
@needs("c++")
@pytest.mark.parametrize(("lanes", "colours"), [(1, 256), (1, 2), (3, 256)])
def test_a_player_shows_each_frame_for_its_time_and_loops(lanes, colours):
    frames = random_pixels(3, 30) % np.uint16(colours)
    player = Player(QUICK, frames, [0.004, 0.002, 0.007], lanes=lanes)
    lines = simulate(player, 12e6, seconds=0.029)
    assert frames_on_lanes(lines, QUICK_CHIP) == [grb(frames[n % 3]) for n in range(7)]
    starts = [frame.start for frame in check(lines[0], QUICK_CHIP).frames]
    assert np.allclose(np.diff(starts), [0.004, 0.002, 0.007] * 2, atol=7e-5)


@needs("c++")
def test_frames_that_come_too_soon_for_the_wire_are_left_out_and_the_loop_keeps_its_length():
    frames = random_pixels(7, 100)
    player = Player(QUICK, frames, 0.002)
    report = check(*simulate(player, 12e6, seconds=0.032), QUICK_CHIP)
    assert player.shown == [0, 2, 4]
    assert [frame.wire for frame in report.frames] == [grb(frames[n]) for n in (0, 2, 4) * 2 + (0,)]
    assert report.frames[6].start - report.frames[0].start == pytest.approx(0.028, abs=7e-5)


@pytest.mark.parametrize(
    ("frames", "seconds", "message"),
    [
        ([], 1, "at least one frame"),
        ([[(1, 2, 3)], [(1, 2, 3)] * 2], 1, "frame 1 must be 1 pixels of 3 channels"),
        ([[(1, 2, 256)]], 1, "a channel must be from 0 to 255"),
        ([[(1, 2, 3)]], [1, 2], "2 times for 1 frames"),
        ([[(1, 2, 3)]], 0, "must be above 0"),
    ],
)
def test_a_player_refuses_what_is_no_animation(frames, seconds, message):
    with pytest.raises(ValueError, match=message):
        Player(QUICK, frames, seconds)


def test_the_uart_receiver_gives_the_bytes_that_a_simulation_sends():
    uart, received = UartReceiver(12e6, 115200), []
    inputs, outputs = {"rx": uart.rx}, {"byte": uart.o.payload}
    simulation = Simulation(uart, 12e6, inputs=inputs, outputs=outputs, engine="amaranth")
    for byte in b"\x00\xa5\xff":
        simulation.send_bytes("rx", bytes([byte]), 115200)
        received.append(simulation.read("byte"))
    assert received == [0x00, 0xA5, 0xFF]
