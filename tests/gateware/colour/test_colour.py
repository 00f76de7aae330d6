"""Each colour stage against a bit-exact model."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import QUICK, QUICK_CHIP, frames_on_lanes, needs, random_pixels, slow
from ws2812 import Brightness, CurrentLimit, ExtractWhite, Gamma
from ws2812_boards import Strips
from ws2812_boards.designs.pipeline import Pipeline
from ws2812_sim import Simulation, simulate


def gamma_model(frame, gamma):
    return [[round(255 * (c / 255) ** gamma) for c in pixel] for pixel in frame]


def brightness_model(frame, level):
    return [[c * (level + 1) // 256 for c in pixel] for pixel in frame]


def white_model(frame):
    return [[*(c - min(pixel) for c in pixel), min(pixel)] for pixel in frame]


def limit_model(frame, budget_ma, pixels):
    frame = (frame + [[0] * len(frame[0])] * pixels)[:pixels]
    allowed, total = (budget_ma - pixels) * 255 // 20, sum(map(sum, frame))
    return (
        frame if total <= allowed else brightness_model(frame, max(256 * allowed // total - 1, 0))
    )


def through(stage, frames, *, each_cycle=lambda sent: {}, inputs=()):
    """Passes frames through a stage, with random gaps before it and stalls after it."""
    random = np.random.default_rng(1)
    width = stage.o.payload.shape().size // 8
    words = [
        int.from_bytes(bytes(pixel), "little") | (n == len(frame) - 1) << 8 * len(pixel)
        for frame in frames
        for n, pixel in enumerate(frame)
    ]
    simulation = Simulation(
        stage,
        12e6,
        inputs={
            "valid": stage.i.valid,
            "pixel": stage.i.payload,
            "take": stage.o.ready,
            **dict(inputs),
        },
        outputs={"ready": stage.i.ready, "offered": stage.o.valid, "out": stage.o.payload},
        engine="amaranth",
    )
    results, sent, valid = [[]], 0, False
    while len(results) <= len(frames) and simulation.cycle < 20_000:
        valid = sent < len(words) and (valid or random.random() < 0.7)
        take = random.random() < 0.7
        pixel = words[sent] if valid else 0x5A5A5A
        simulation.drive(valid=int(valid), pixel=pixel, take=int(take), **each_cycle(sent))
        if valid and simulation.read("ready"):
            sent, valid = sent + 1, False
        if take and simulation.read("offered"):
            *channels, last = simulation.read("out").to_bytes(width + 1, "little")
            results[-1].append(channels)
            results += [[]] * last
    return results[:-1]


EVERY_VALUE = (np.arange(264) % 256).tolist()


@pytest.mark.parametrize(("gamma", "width"), [(2.2, 3), (2.8, 4)])
def test_gamma_matches_its_model_for_every_value(gamma, width):
    frame = np.reshape(EVERY_VALUE[::-1], (-1, width)).tolist()
    assert through(Gamma(gamma, white=width == 4), [frame]) == [gamma_model(frame, gamma)]


def test_gamma_of_2_2_takes_half_to_56():
    assert through(Gamma(2.2), [[[0, 128, 255]]]) == [[[0, 56, 255]]]


@pytest.mark.parametrize(("level", "width"), [(0, 3), (1, 3), (127, 4), (170, 3), (255, 4)])
def test_brightness_matches_its_model_for_every_value(level, width):
    frame = np.reshape(EVERY_VALUE, (-1, width)).tolist()
    assert through(Brightness(level, white=width == 4), [frame]) == [brightness_model(frame, level)]


def test_a_brightness_changed_inside_a_frame_waits_for_the_next():
    stage = Brightness()
    shown = through(
        stage,
        [[[200, 100, 0]] * 3] * 2,
        inputs={"level": stage.level},
        each_cycle=lambda sent: {"level": 127 if sent < 1 else 63},
    )
    assert shown == [[[100, 50, 0]] * 3, [[50, 25, 0]] * 3]


def test_white_takes_what_the_colours_share():
    frame = [[255, 255, 255], [10, 20, 30], *random_pixels(60).tolist()]
    [shown] = through(ExtractWhite(), [frame])
    assert shown[:2] == [[0, 0, 0, 255], [0, 10, 20, 10]]
    assert shown == white_model(frame)


@settings(max_examples=12)
@given(st.integers(1, 6), st.integers(0, 500), st.sampled_from([3, 4]), st.integers(0, 99))
def test_the_current_limit_matches_its_model(pixels, spare_ma, width, seed):
    frames = [[[255] * width] * pixels]
    frames += [
        random_pixels(n, seed=seed + n, channels=width).tolist() for n in (pixels, 1, 8, pixels)
    ]
    stage = CurrentLimit(pixels + spare_ma, pixels=pixels, white=width == 4)
    assert through(stage, frames) == [limit_model(f, pixels + spare_ma, pixels) for f in frames]


@slow
@needs("c++")
@pytest.mark.parametrize(("lanes", "buffers"), [(1, 0), (4, 2)])
@pytest.mark.parametrize("budget", [24, 300])
def test_the_current_at_the_pins_is_in_budget_from_the_first_frame(lanes, buffers, budget):
    frames = [
        np.full((24, 3), 255),
        *random_pixels(12, 24),
        np.zeros((24, 3), int),
        np.full((24, 3), 255),
    ]
    strips = Strips(24 // lanes, lanes, "RGB", max_current=budget)
    wires = frames_on_lanes(
        simulate(Pipeline(QUICK, strips, buffers=buffers), 12e6, frames), QUICK_CHIP
    )
    currents = [24 + 20 * sum(wire) / 255 for wire in wires]
    assert max(currents) <= budget
    assert currents[0] >= 0.95 * budget
    assert wires == [bytes(np.ravel(limit_model(f.tolist(), budget, 24)).tolist()) for f in frames]


def test_the_stages_compose_in_order():
    frame = random_pixels(6).tolist()
    strips = Strips(3, 2, "RGBW", gamma=2.2, brightness=200, white=True, max_current=60)
    lines = simulate(Pipeline(QUICK, strips, buffers=2), 12e6, [frame], seconds=4e-4)
    expected = limit_model(white_model(brightness_model(gamma_model(frame, 2.2), 200)), 60, 6)
    assert frames_on_lanes(lines, QUICK_CHIP, "RGBW") == [bytes(np.ravel(expected).tolist())]


def test_a_budget_below_the_idle_current_is_refused():
    with pytest.raises(ValueError, match="59 mA is below the 60 mA that 60 LEDs draw"):
        CurrentLimit(59, pixels=60)
