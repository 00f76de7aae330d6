import os
import tty

import numpy as np
import pytest
from PIL import Image

from ws2812_host import Pixels, PortError

pytestmark = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs pseudo-terminals")


@pytest.fixture
def terminal():
    near, far = os.openpty()
    tty.setraw(far)
    with open(near, "rb", buffering=0) as board:
        yield board, os.ttyname(far)
    os.close(far)


@pytest.mark.parametrize(
    ("protocol", "expected"),
    [
        ("adalight", "416461 000154 ff0000 010203"),
        ("AWA", "417761 000154 ff0000 010203 060a11"),
        ("tpm2", "c9da 0006 ff0000 010203 36"),
    ],
)
def test_show_sends_the_protocols_bytes(terminal, protocol, expected):
    board, port = terminal
    with Pixels(port, 2, protocol=protocol) as strip:
        strip[0], strip[-1] = (255, 0, 0), 0x010203
        strip.show()
    assert board.read(99) == bytes.fromhex(expected)


def test_slices_take_colours_lists_arrays_and_images(terminal):
    with Pixels(terminal[1], 6) as strip:
        strip.fill((9, 9, 9))
        strip[::2] = (1, 2, 3)
        assert strip[:2] == [(1, 2, 3), (9, 9, 9)]
        strip[3:] = [0xFF0000, 0x00FF00, 0x0000FF]
        assert strip[3:] == [(255, 0, 0), (0, 255, 0), (0, 0, 255)]
        strip[:] = np.arange(18).reshape(2, 3, 3)
        assert (len(strip), strip[5]) == (6, (15, 16, 17))
        strip[:] = Image.new("L", (3, 2), 7)
        assert list(strip) == [(7, 7, 7)] * 6


def test_three_small_numbers_for_three_pixels_get_a_question(terminal):
    with Pixels(terminal[1], 3) as strip:
        with pytest.raises(ValueError, match="one colour or three packed ones"):
            strip[:] = [0x0000FF, 0, 0x0000FF]
        assert list(strip) == [(0, 0, 0)] * 3
        strip[:] = (255, 0, 255)
        assert list(strip) == [(255, 0, 255)] * 3


def test_brightness_and_auto_write(terminal):
    board, port = terminal
    with Pixels(port, 1, brightness=0.5, auto_write=True, protocol="tpm2") as strip:
        strip.fill((200, 100, 0))
        assert (board.read(99)[4:7], strip[0]) == (bytes([100, 50, 0]), (200, 100, 0))


@pytest.mark.parametrize(
    "colour", [(256, 0, 0), (1, 2), (1, 2, 3, 4), -1, "red", (0.5, 0, 0), [(1, 2, 3)] * 2]
)
def test_a_bad_colour_is_refused_and_changes_nothing(terminal, colour):
    with Pixels(terminal[1], 4) as strip:
        for assign in (strip.fill, lambda value: strip.__setitem__(0, value)):
            with pytest.raises(ValueError):
                assign(colour)
        assert list(strip) == [(0, 0, 0)] * 4


def test_a_missing_busy_or_unplugged_port_says_so(terminal):
    board, port = terminal
    with pytest.raises(PortError, match="no such port"):
        Pixels("/dev/no-such-port", 1)
    with Pixels(port, 1) as strip:
        with pytest.raises(PortError, match="busy"):
            Pixels(port, 1)
        board.close()
        with pytest.raises(PortError, match="unplugged"):
            strip.show()
