"""The serial design, from its UART pin to its data pins."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import QUICK, QUICK_CHIP, frames_on_lanes, needs, random_pixels, slow
from ws2812_boards import SerialController, Strips
from ws2812_sim import Simulation, check
from ws2812_sim.links import adalight, awa, tpm2, uart_bytes, uart_steps

pytestmark = needs("c++")

IDLE_GAP = 121_000
TWO_PIXELS = {
    "adalight": "416461 000154 ff0000 010203",
    "adalight with the plain count": "416461 000257 ff0000 010203",
    "awa": "417761 000154 ff0000 010203 060a11",
    "awa with calibration": "417741 000154 ff0000 010203 01020304 103635",
    "tpm2": "c9da 0006 ff0000 010203 36",
}


class Board:
    def __init__(self, pixels=2, baud=2_000_000, buffers=3, blank_after=15, **colour):
        strips = Strips(pixels, order="RGB", **colour)
        design = SerialController(
            QUICK, strips, buffers=buffers, baud=baud, blank_after=blank_after
        )
        outputs = {"dout": design.dout, "tx": design.tx}
        self.pins = Simulation(design, 12e6, inputs={"rx": design.rx}, outputs=outputs)
        self.bit, self.pixels = 12e6 / baud, pixels
        self.pins.drive(1110 + 3 * pixels)

    def send(self, data, speed=1):
        cycles, levels = uart_steps(
            bytes.fromhex(data) if isinstance(data, str) else data, self.bit / speed
        )
        self.pins.drive(cycles, **levels)
        return self

    def frames(self):
        self.pins.drive(3 * (360 * self.pixels + 700))
        return frames_on_lanes(self.pins.waveforms("dout"), QUICK_CHIP)


@pytest.mark.parametrize("stream", TWO_PIXELS.values(), ids=TWO_PIXELS)
def test_literal_frames_show_their_pixels(stream):
    assert Board().send(stream).frames() == [bytes.fromhex("ff0000010203")]


def test_protocols_and_both_counts_can_follow_each_other_with_no_frame_lost():
    streams = list(TWO_PIXELS.values())
    board = Board(baud=115200).send("".join(streams + streams[::-1] + [streams[1]] * 3))
    assert board.frames() == [bytes.fromhex("ff0000010203")] * 13


@slow
@pytest.mark.parametrize("baud", [115200, 576000, 1_500_000, 2_000_000])
@pytest.mark.parametrize("speed", [0.98, 1.02])
def test_a_sender_may_be_two_percent_off(baud, speed):
    rgb = b"\x00\xff\x55\xaa\x80\x01"
    assert Board(baud=baud).send(awa(rgb + bytes(range(255))), speed).frames() == [rgb]


@pytest.mark.parametrize("baud", [1_843_200, 3_000_000])
def test_a_rate_that_the_clock_cannot_make_is_refused(baud):
    with pytest.raises(ValueError, match=rf"12 MHz cannot make {baud} baud.*115200.*2000000"):
        Board(baud=baud)


@pytest.mark.parametrize(
    "stream",
    [
        "416461 000155 ff0000 010203",
        "417741 000155 ff0000 010203 01020304 103635",
        "417761 000155 ff0000 010203 060a11",
        "416461 000154 ff0000 0102",
        "417761 000154 ff0000 010203 070a11",
        "417761 000154 ff0000 010203 060b11",
        "417761 000154 ff0000 010203 060a10",
        "417761 000154 ff0000 010203 060a",
        "c9da 0006 ff0000 010203 37",
        "c9c0 0006 ff0000 010203 36",
        "417741 2aa215" + b"hyperhdr".hex(),
    ],
)
def test_a_bad_or_cut_frame_is_never_shown_and_a_gap_resynchronises(stream):
    board = Board().send(stream)
    board.pins.drive(IDLE_GAP)
    assert board.send(adalight(b"\x09\x08\x07")).frames() == [b"\x09\x08\x07\0\0\0"]


def test_a_pause_shorter_than_the_gap_does_not_cut_a_frame():
    board = Board().send("416461 000154 ff00")
    board.pins.drive(119_000)
    assert board.send("00 010203").frames() == [bytes.fromhex("ff0000010203")]


@slow
@pytest.mark.parametrize("encode", [adalight, awa, tpm2])
def test_pixels_that_spell_a_header_are_pixels(encode):
    frames = [b"Ada\x00\x01\x54", b"\xc9\xda\x00\x00\xc9\xda", b"\x00\x00\x00Ada"]
    assert Board(baud=115200).send(b"".join(map(encode, frames))).frames() == frames


def test_an_extra_sum_of_0x41_arrives_as_0xaa():
    assert Board().send("417761 000055 410102 44c7aa").frames() == [b"\x41\x01\x02\0\0\0"]


@slow
@pytest.mark.parametrize("encode", [adalight, awa, tpm2])
def test_no_count_wraps_or_spoils_the_next_frame(encode):
    board, expected = Board(pixels=256), []
    for size in (255, 256, 257, 258, 1, 21845 if encode is tpm2 else 65536):
        rgb, marker = (random_pixels(size, seed=size) & 0x3F).tobytes(), bytes([size % 251] * 768)
        board.send(encode(rgb) + encode(marker)).frames()
        expected += [rgb[:768].ljust(768, b"\0"), marker]
    assert board.frames() == expected


def test_an_excess_pixel_that_starts_like_tpm2_does_not_swallow_the_next_frame():
    board = Board().send(adalight(bytes(7) + b"\xc9\xda") + adalight(b"\1\2\3\4\5\6"))
    assert board.frames() == [bytes(6), b"\1\2\3\4\5\6"]


@slow
@pytest.mark.parametrize("buffers", [2, 3])
def test_frames_that_come_too_fast_are_dropped_whole_and_the_last_is_shown(buffers):
    frames = [frame.tobytes() for frame in random_pixels(30, 16)]
    shown = Board(16, buffers=buffers).send(b"".join(map(tpm2, frames))).frames()
    numbers = [frames.index(frame) for frame in shown]
    assert 8 < len(numbers) < 30
    assert numbers == sorted(set(numbers))
    assert numbers[-1] == 29


def test_the_last_good_frame_is_shown_though_a_cut_one_follows_it():
    frames = [frame.tobytes() for frame in random_pixels(3, 16)]
    assert Board(16).send(b"".join(map(awa, frames))[:-9]).frames() == frames[:2]


@slow
@settings(max_examples=60)
@given(
    st.sampled_from([adalight, awa, tpm2]),
    st.one_of(
        st.binary(max_size=40), st.lists(st.sampled_from(b"Adwa\xc9\xda\0\1\x54\x36")).map(bytes)
    ),
    st.integers(0, 60),
    st.lists(st.tuples(st.integers(1, 40), st.integers(0, 1)), max_size=20),
)
def test_after_noise_cuts_and_glitches_an_idle_gap_always_recovers(encode, noise, cut, glitches):
    first, second = (frame.tobytes() for frame in random_pixels(2, 16))
    board = Board(16).send(encode(first)[:cut] + noise)
    board.pins.drive([cycles for cycles, _ in glitches], rx=[level for _, level in glitches])
    board.pins.drive(IDLE_GAP, rx=1)
    assert board.send(encode(second)).frames()[-1] == second


@slow
@settings(max_examples=60)
@given(st.sampled_from([adalight, awa, tpm2]), st.integers(0, 56), st.integers(0, 99))
def test_a_lost_byte_costs_two_frames_at_most_with_no_gap(encode, lost, seed):
    frames = [frame.tobytes() for frame in random_pixels(4, 16, seed=seed) & 0x3F]
    damaged = bytearray(encode(frames[0]))
    del damaged[lost % len(damaged)]
    shown = Board(16, baud=115200).send(damaged + b"".join(map(encode, frames[1:]))).frames()
    assert shown[-2:] == frames[2:]
    assert encode is adalight or set(shown) <= set(frames[1:])


@slow
def test_the_current_limit_counts_only_good_frames_and_pixels_that_are_shown():
    board = Board(max_current=62, gamma=1.0)
    board.send(awa(b"\xff" * 6)[:-1] + b"\0" + awa(b"\xff\0\0" * 2 + b"\xff" * 30))
    assert board.send(awa(b"\xff" * 6)).frames() == [b"\xff\0\0" * 2, b"\x7f" * 6]


@slow
@pytest.mark.parametrize(("blank_after", "dark"), [(2, [bytes(6)]), (0, [])])
def test_it_greets_each_idle_second_and_blanks_once_unless_told_not_to(blank_after, dark):
    board = Board(blank_after=blank_after).send(TWO_PIXELS["tpm2"])
    board.pins.drive(23_900_000)
    assert len(board.frames()) == 1
    board.pins.drive(12_500_000)
    assert board.frames()[1:] == dark
    [tx] = board.pins.waveforms("tx")
    assert uart_bytes(tx.edges, tx.end, 6)[0] == b"Ada\n" * 4
    assert np.diff(tx.edges).max() == pytest.approx(12e6, rel=0.001)


@slow
def test_a_dithering_board_keeps_up_with_a_link_that_never_pauses():
    frames = [frame.tobytes() for frame in random_pixels(12, 16)]
    board = Board(16, dither=True).send(b"".join(map(awa, frames)))
    board.pins.drive(20_000)
    [line] = board.pins.waveforms("dout")
    numbers = [frames.index(one.wire) for one in check(line).frames if one.complete]
    assert numbers == sorted(numbers)
    assert len(set(numbers)) > 4
    assert numbers[-1] == 11
    with pytest.raises(ValueError, match="needs 3 buffers"):
        Board(16, buffers=2, dither=True)
