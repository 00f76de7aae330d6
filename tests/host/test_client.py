import errno
import importlib
import os
import threading
import tty
from types import SimpleNamespace

import numpy as np
import pytest
import serial
from PIL import Image

from tests.support import ws2812
from ws2812_host import Pixels, PortError, client
from ws2812_sim import Layout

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
    "colour", [(256, 0, 0), (1, 2), (1, 2, 3, 4), -1, "red", 0.5, (256.0, 0, 0), [(1, 2, 3)] * 2]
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


def test_neopixel_habits_work_as_they_are(terminal):
    board, port = terminal
    strip = Pixels(port, 3, protocol="tpm2")
    strip[:] = [(1, 2, 3), 0x040506, (7.9, 8.2, 0.5)]
    assert (list(strip), strip.n, strip.bpp) == ([(1, 2, 3), (4, 5, 6), (7, 8, 0)], 3, 3)
    strip.deinit()
    assert board.read(99) == bytes.fromhex("c9da0009") + bytes(9) + b"\x36"
    Pixels(port, 3).close()


def test_gamma_comes_before_brightness_and_a_layout_places_a_picture(terminal):
    board, port = terminal
    layout = Layout(2, 2, columns=True)
    with Pixels(port, 4, gamma=2, brightness=0.5, layout=layout, protocol="tpm2") as strip:
        strip[:] = Image.fromarray(np.array([[0, 64], [128, 255]], np.uint8))
        strip.show()
    assert list(board.read(99)[4:-1:3]) == [0, 32, 8, 128]


def test_a_pseudo_terminal_opens_where_it_can_have_only_usual_rates(terminal, monkeypatch):
    """As on macOS."""
    real = serial.Serial

    def fussy(name, baud, **options):
        if baud > 230400:
            raise OSError(errno.ENOTTY, "Inappropriate ioctl for device")
        return real(name, baud, **options)

    monkeypatch.setattr(serial, "Serial", fussy)
    outcome = ws2812("send", "white", "--pixels", 1, "--gamma", 2.2, "--port", terminal[1])
    assert terminal[0].read(99)[6:9] == b"\xff" * 3
    assert "goes dark after 15 s" in outcome.out
    assert "--loop" in outcome.out


ANIMATIONS = {
    "blink.Blink": {"speed": 0, "color": (255, 0, 0)},
    "chase.Chase": {"speed": 0, "color": (0, 0, 255), "size": 2, "spacing": 3},
    "colorcycle.ColorCycle": {"speed": 0},
    "comet.Comet": {"speed": 0, "color": 0xFF00FF, "tail_length": 5, "bounce": True},
    "customcolorchase.CustomColorChase": {"speed": 0, "colors": [(9, 0, 0), 0x000900]},
    "multicolor_comet.MulticolorComet": {"speed": 0, "colors": [(9, 0, 0), (0, 9, 0)]},
    "pulse.Pulse": {"speed": 0, "color": (255, 128, 0), "period": 1, "min_intensity": 0.2},
    "rainbow.Rainbow": {"speed": 0},
    "rainbowchase.RainbowChase": {"speed": 0},
    "rainbowcomet.RainbowComet": {"speed": 0},
    "rainbowsparkle.RainbowSparkle": {"speed": 0},
    "solid.Solid": {"color": (1, 2, 3)},
    "sparkle.Sparkle": {"speed": 0, "color": (255, 255, 255)},
    "sparklepulse.SparklePulse": {"speed": 0, "color": (255, 0, 9), "min_intensity": 0.2},
}


@pytest.mark.parametrize("name", ANIMATIONS)
def test_adafruits_animations_run(monkeypatch, name):
    sent = []
    port = SimpleNamespace(write=sent.append, close=lambda: None)
    monkeypatch.setattr(client, "open_port", lambda *_, **__: port)
    module, _, kind = name.partition(".")
    library = importlib.import_module(f"adafruit_led_animation.animation.{module}")
    with Pixels("board", 12, protocol="tpm2") as strip:
        animation, frames = getattr(library, kind)(strip, **ANIMATIONS[name]), []
        for _ in range(20):
            animation.draw()
            strip.show()
            frames.append(sent[-1][4:-1])
    assert any(map(any, frames))
    assert frames[-1] == np.array(list(strip), np.uint8).tobytes()
    if kind == "Chase":
        assert frames[0][2::3] == bytes([255, 255, 0, 0, 0] * 2 + [255, 255])


@pytest.mark.parametrize(
    ("answer", "warning"),
    [(b"", "may not run --design serial"), (b"\xf8\x80", "--baud differs"), (b"\0Ada\n", None)],
)
def test_send_says_when_no_greeting_comes_and_still_sends(terminal, monkeypatch, answer, warning):
    board, port = terminal
    received = []

    def serve():
        received.append(board.read(100))
        os.write(board.fileno(), answer)

    monkeypatch.setattr(client, "_GREETING_SECONDS", 0.5 if warning else 30)
    (thread := threading.Thread(target=serve, daemon=True)).start()
    outcome = ws2812("send", "white", "--pixels", 1, "--port", port, "--json")
    thread.join()
    assert outcome.status == 0
    assert b"\xff\xff\xff" in received[0]
    assert [warning in text for text in outcome.json["warnings"]] == ([True] if warning else [])
    assert ("never sent the board's greeting" in outcome.err) == bool(warning)


def test_send_fails_when_the_board_says_that_it_runs_the_self_test(terminal, monkeypatch):
    board, port = terminal

    def serve():
        board.read(100)
        os.write(board.fileno(), b"60 LEDs, no errors\r\n")

    monkeypatch.setattr(client, "_GREETING_SECONDS", 0.5)
    (thread := threading.Thread(target=serve, daemon=True)).start()
    outcome = ws2812("send", "white", "--pixels", 1, "--port", port)
    thread.join()
    assert outcome.status == 2
    assert "runs the selftest design" in outcome.error
