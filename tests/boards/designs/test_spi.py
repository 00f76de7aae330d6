"""The SPI design, from its three input pins to its data pins."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import QUICK, TIMING, frames_on_lanes, grb, needs, random_pixels, slow
from ws2812_boards import SpiController, Strips
from ws2812_host import Pixels
from ws2812_sim import Simulation, check
from ws2812_sim.links import adalight, awa, spi_steps, tpm2

pytestmark = needs("c++")


class Board:
    def __init__(self, strips, timing=QUICK, buffers=3, engine="auto"):
        design = SpiController(timing, strips, buffers=buffers)
        inputs = {name: getattr(design, name) for name in ("sck", "copi", "cs_n")}
        self.pins = Simulation(
            design, 12e6, inputs=inputs, outputs={"dout": design.dout}, engine=engine
        )
        self.pins.drive(1100 + buffers * strips.geometry.total)
        self.strips, self.timing = strips, timing

    def transfer(self, data, hertz=16e6, stray_bits=0):
        cycles, levels = spi_steps(data, 12e6 / hertz)
        self.pins.drive(cycles[:-2], **{name: level[:-2] for name, level in levels.items()})
        self.pins.drive(cycles[0], sck=[0, 1] * stray_bits + [0])
        self.pins.drive(cycles[0], cs_n=1)
        return self

    def frames(self):
        self.pins.drive(2 * (480 * self.strips.pixels + self.timing.reset + 500))
        return frames_on_lanes(self.pins.waveforms("dout"), self.timing.chip, self.strips.order)


@slow
@settings(max_examples=40)
@given(st.integers(500_000, 20_000_000), st.sampled_from([adalight, awa, tpm2]), st.integers(0, 7))
def test_frames_arrive_at_any_clock_ratio_and_chip_select_ends_a_cut_one(hertz, encode, stray):
    frames = random_pixels(3, 8, seed=hertz)
    board = Board(Strips(4, 2)).transfer(encode(frames[0].tobytes()), hertz)
    board.transfer(encode(frames[1].tobytes())[:17], hertz, stray)
    assert board.transfer(encode(frames[2].tobytes()), hertz).frames() == [
        grb(frames[0]),
        grb(frames[2]),
    ]


def test_both_engines_agree_across_the_two_clocks():
    boards = [Board(Strips(4, 2), engine=engine) for engine in ("amaranth", "compiled")]
    for board in boards:
        assert board.transfer(tpm2(b"\1\2\3"), 17.3e6).frames() == [b"\2\1\3" + bytes(21)]
    assert np.array_equal(*(board.pins.waveforms("dout")[0].edges for board in boards))


@slow
@pytest.mark.parametrize("lanes", [9, 16, 24, 48])
def test_20_mhz_is_sustained_through_every_colour_stage_while_the_lanes_run(lanes):
    strips = Strips(64, lanes, "RGBW", gamma=1.0, brightness=255, white=True, max_current=10**6)
    frames = random_pixels(2, 64 * lanes)
    frames[..., 2] = 0
    board = Board(strips)
    for frame in frames:
        board.transfer(awa(frame.tobytes()), 20e6)
    assert board.frames() == [np.pad(frame, ((0, 0), (0, 1))).tobytes() for frame in frames]


def test_a_large_frame_survives_a_pause_of_100_ms_between_its_transfers():
    frame = awa(b"\7" * 6000)
    board = Board(Strips(4, 2)).transfer(frame[:4096])
    board.pins.drive(1_200_000)
    assert board.transfer(frame[4096:]).frames() == [b"\7" * 24]


def test_a_transfer_of_4096_bytes_is_continued_only_for_200_ms():
    board = Board(Strips(4, 2)).transfer(tpm2(bytes(6000))[:4096])
    board.pins.drive(2_401_000)
    assert board.transfer(tpm2(b"\1\1\1" * 8)).frames() == [b"\1\1\1" * 8]


@slow
def test_the_client_feeds_16_lanes_of_1024_at_30_frames_a_second_through_spidev(monkeypatch):
    board = Board(Strips(1024, 16), TIMING, buffers=2)

    class SpiDev:
        """As the kernel does by default: 4096 bytes at most, and chip select around each."""

        def open(self, bus, device):
            assert (bus, device) == (0, 1)

        def writebytes2(self, data):
            assert len(data) <= 4096
            assert self.mode == 0
            board.transfer(data, self.max_speed_hz).pins.drive(1200)

        def close(self):
            pass

    monkeypatch.setitem(sys.modules, "spidev", SimpleNamespace(SpiDev=SpiDev))
    frames = random_pixels(4, 16, 1024)
    with Pixels("/dev/spidev0.1", 16 * 1024) as strip:
        for frame in frames:
            began = board.pins.cycle
            strip[:] = frame
            strip.show()
            board.pins.drive(began + 399_000 - board.pins.cycle)
    assert board.frames() == list(map(grb, frames))
    assert check(board.pins.waveforms("dout")[15], TIMING.chip).frame_rate >= 30
