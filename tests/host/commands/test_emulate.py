"""The client and `ws2812 send` against the emulated board."""

import os
import re
import select
import signal
import subprocess
import time

import numpy as np
import pytest
import serial
from PIL import Image

from tests.host.emulator import COMMAND
from tests.support import ROOT, grb, needs, random_pixels, slow, ws2812
from ws2812_host import Pixels

pytestmark = [
    needs("c++"),
    pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs pseudo-terminals"),
]


def test_the_client_can_come_and_go_and_the_recorded_frames_are_those_sent(start):
    board, frames = start("--pixels", 700, "--lanes", 3), random_pixels(3, 3, 700)
    for count, (frame, protocol) in enumerate(
        zip(frames, ("awa", "tpm2", "adalight"), strict=True), 1
    ):
        with Pixels(board.port, 2100, protocol=protocol) as strip:
            strip[:] = frame
            strip.show()
        board.frames(count)
    assert board.frames(3) == [list(map(grb, frame)) for frame in frames]
    report, status = board.stop(signal.SIGTERM)
    assert status == 0
    assert "3 frames against common" in report
    assert "Verdict: pass" in report


@slow
def test_send_plays_an_animation_and_the_test_pattern(start):
    board = start("--pixels", 12)
    first, *rest = (Image.new("RGB", (12, 1), colour) for colour in ("red", "lime", "blue"))
    first.save("a.gif", save_all=True, append_images=rest, duration=50)
    assert ws2812("send", "a.gif", "--port", board.port).status == 0
    board.frames(3)
    assert (
        "1 red, 2 green and 3 blue"
        in ws2812("send", "test", "--pixels", 12, "--port", board.port).out
    )
    report, status = board.stop(signal.SIGINT)
    assert [wire.hex() for [wire] in board.frames(4)] == [
        "00ff00" * 12,
        "ff0000" * 12,
        "0000ff" * 12,
        "004000" + "400000" * 2 + "000040" * 3 + "040404" * 3 + "404000" + "040404" + "404040",
    ]
    assert status == 0
    assert "T0H" in report


@slow
def test_the_documented_client_example_runs(start):
    board = start("--pixels", 60)
    example = re.search(r"(?s)```py\n(.*?)```", (ROOT / "docs/controller.md").read_text("utf-8"))[1]
    exec(example.replace("/dev/ttyUSB1", board.port), {})
    assert board.frames(1) == [[bytes.fromhex("00ff00" + "808080" * 9 + "000020" * 50)]]


@slow
def test_it_greets_and_a_real_pause_resynchronises_it(start):
    board = start("--pixels", 2, "--baud", 115200)
    with serial.Serial(board.port, timeout=60) as port:
        assert port.read_until(b"Ada\n").endswith(b"Ada\n")
        port.write(bytes.fromhex("416461 000154 ff00"))
        time.sleep(0.3)
        port.write(bytes.fromhex("416461 000257 ff0000 010203"))
        assert board.frames(1) == [[bytes.fromhex("00ff00020103")]]


@slow
def test_on_a_terminal_the_leds_are_drawn_live():
    near, far = os.openpty()
    colours = {**os.environ, "TERM": "xterm-256color", "COLORTERM": "truecolor", "NO_COLOR": ""}
    with subprocess.Popen([*COMMAND, "--pixels", "2"], stdout=far, env=colours) as process:
        screen = b""

        def shows(text):
            nonlocal screen
            while text not in screen and select.select([near], [], [], 60)[0]:
                screen += os.read(near, 4096)
            return text in screen

        try:
            assert shows(b"\n")
            with Pixels(screen.split()[0].decode(), 2) as strip:
                strip.fill((12, 34, 56))
                strip.show()
            assert shows(b"38;2;12;34;56m")
        finally:
            process.kill()


@slow
def test_three_lanes_of_different_lengths_and_orders_are_right_from_one_adalight_frame(start):
    lanes = "--pixels 2 --pixels 1 --pixels 3 --order GRB --order RGB --order BGR --invert"
    board = start(*lanes.split())
    with serial.Serial(board.port) as port:
        port.write(bytes.fromhex("416461 000550 010203 040506 070809 0a0b0c 0d0e0f 101112"))
        [frame] = board.frames(1)
    assert [wire.hex(" ", 3) for wire in frame] == [
        "020103 050406 000000",
        "070809 000000 000000",
        "0c0b0a 0f0e0d 121110",
    ]


@slow
def test_with_dither_the_mean_of_the_refreshes_is_the_clients_frame(start):
    board = start(
        "--pixels", 64, "--order", "RGB", "--gamma", 2.2, "--brightness", "25%", "--dither"
    )
    frame = random_pixels(64)
    with Pixels(board.port, 64) as strip:
        strip[:] = frame
        strip.show()
    mean = np.mean([list(wire) for [wire] in board.frames(8)[:8]], axis=0)
    assert np.abs(mean - 255 / 4 * (frame.ravel() / 255) ** 2.2).max() <= 1 / 16
    report, status = board.stop(signal.SIGTERM)
    assert status == 0
    assert "Dither: 3 extra bits" in report
    assert "Verdict: pass" in report
