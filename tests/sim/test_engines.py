import os
from pathlib import Path

import numpy as np
import pytest

from tests.support import QUICK, TIMING, needs, random_pixels
from ws2812 import Driver, FrameBuffer
from ws2812_sim import Simulation, simulate


@needs("c++")
@pytest.mark.parametrize(
    "design", [lambda: Driver(QUICK, fifo_depth=3), lambda: FrameBuffer(QUICK, pixels=3, lanes=2)]
)
def test_both_engines_give_identical_edges(design):
    slow, fast = (
        simulate(design(), 12e6, random_pixels(2, 6), engine=e) for e in ("amaranth", "compiled")
    )
    for ours, theirs in zip(slow, fast, strict=True):
        assert len(ours.edges) >= 288
        assert np.array_equal(ours.edges, theirs.edges) and ours.end == theirs.end


@needs("c++")
def test_a_design_is_compiled_once(monkeypatch):
    monkeypatch.setenv("WS2812_CACHE", "cache")
    stamps = []
    for depth in (2, 2, 3):
        simulate(Driver(QUICK, fifo_depth=depth), 12e6, [[(1, 2, 3)]], engine="compiled")
        stamps.append({path.name: path.stat().st_mtime_ns for path in Path("cache").iterdir()})
    assert stamps[0] == stamps[1] and len(stamps[2]) == 2


def test_without_a_compiler_auto_falls_back_and_compiled_says_why_not(monkeypatch):
    monkeypatch.setenv("CXX", os.path.join("no", "such", "compiler"))
    assert Simulation(Driver(TIMING), 12e6, inputs={}, outputs={}).engine == "amaranth"
    with pytest.raises(ValueError, match=r"needs a C\+\+ compiler"):
        Simulation(Driver(TIMING), 12e6, inputs={}, outputs={}, engine="compiled")


@pytest.mark.parametrize(
    ("frames", "message"),
    [([[(1, 2)]], r"\(red, green, blue\)"), ([[(1, 2, 256)]], "0 to 255"), ([], "give frames")],
)
def test_bad_frames_are_refused(frames, message):
    with pytest.raises(ValueError, match=message):
        simulate(Driver(TIMING), 12e6, frames)
