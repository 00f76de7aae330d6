"""The serializer, the reset counter and the FIFO, each alone."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import QUICK, TIMING
from ws2812 import PixelFIFO, ResetCounter, Serializer
from ws2812.core.lfsr import Divider
from ws2812_sim import Simulation

LAST = 1 << 24


def interpreted(design, inputs, outputs):
    return Simulation(design, 12e6, inputs=inputs, outputs=outputs, engine="amaranth")


@pytest.mark.parametrize("length", [2, 3, 4, 7, 8, 15, 16, 17, 24, 32, 33, 125, 300])
def test_a_divider_has_exactly_its_length(length):
    divider = Divider(length)
    simulation = interpreted(divider, {}, {"last": divider.last})
    simulation.drive(3 * length + 1)
    assert simulation.waveforms("last")[0].edges.tolist()[:6] == [
        n * length + offset for n in (1, 2, 3) for offset in (-1, 0)
    ]


def test_the_serializer_sends_the_top_bit_first_without_a_seam():
    serializer = Serializer(TIMING, width=4)
    i = serializer.i
    simulation = interpreted(
        serializer,
        {"valid": i.valid, "word": i.payload},
        {"ready": i.ready, "dout": serializer.dout},
    )
    simulation.drive(100, until="ready", valid=1, word=[0b1000, 0b0110])
    simulation.drive(200, valid=0)
    lengths = np.diff(simulation.waveforms("dout")[0].edges).tolist()
    assert lengths == [8, 7, 4, 11, 4, 11, 4, 11, 4, 11, 8, 7, 8, 7, 4]


def test_the_reset_counter_waits_601_cycles_from_power_on_and_from_each_restart():
    counter = ResetCounter(QUICK)
    simulation = interpreted(counter, {"restart": counter.restart}, {"done": counter.done})
    simulation.drive([700, 1, 599, 1, 700], restart=[0, 1, 0, 1, 0])
    assert simulation.waveforms("done")[0].edges.tolist() == [601, 701, 1301 + 601]


def fifo_simulation(depth):
    fifo = PixelFIFO(depth)
    return interpreted(
        fifo,
        {"valid": fifo.i.valid, "pixel": fifo.i.payload, "take": fifo.o.ready},
        {"ready": fifo.i.ready, "offered": fifo.o.valid, "out": fifo.o.payload},
    )


@pytest.mark.parametrize("depth", [1, 2, 3, 4, 5, 255, 256, 257])
def test_the_fifo_holds_a_frame_back_until_it_is_exactly_full(depth):
    simulation = fifo_simulation(depth)
    simulation.drive(5, until="ready", valid=1, pixel=np.arange(depth - 1))
    simulation.drive(20, valid=0)
    assert not simulation.read("offered")
    simulation.drive(5, until="ready", valid=1)
    with pytest.raises(TimeoutError):
        simulation.drive(20, until="ready")
    assert simulation.read("offered")


@settings(max_examples=30)
@given(st.sampled_from([1, 2, 3, 8]), st.integers(0, 2**32), st.floats(0.1, 1), st.floats(0.1, 1))
def test_the_fifo_keeps_order_and_starts_no_frame_early(depth, seed, produce, consume):
    random = np.random.default_rng(seed)
    pixels = [n | LAST * (n == 29 or random.random() < 0.3) for n in range(30)]
    simulation, sent, received = fifo_simulation(depth), 0, []
    for _ in range(2000):
        valid, take = sent < 30 and random.random() < produce, random.random() < consume
        simulation.drive(valid=int(valid), pixel=pixels[min(sent, 29)], take=int(take))
        if simulation.read("offered") and (not received or received[-1] & LAST):
            inside = pixels[len(received) : sent]
            assert len(inside) == depth or any(pixel & LAST for pixel in inside)
        sent += valid and simulation.read("ready")
        if take and simulation.read("offered"):
            received.append(simulation.read("out"))
        if len(received) == 30:
            break
    assert received == pixels
