"""The bridge with sockets on 127.0.0.1, boards and their faults."""

import asyncio
import ipaddress
import os
import re
import select
import signal
import socket
import subprocess
import sys
import threading
import time
import tty
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import MagicMock

import pytest
from pyartnet import SacnNode

from tests.host.bridge.senders import DDP_SENDERS, E131_SENDERS, ddp, pieces
from tests.support import needs, random_pixels, slow, ws2812
from ws2812_host import Pixels
from ws2812_host.bridge import server
from ws2812_host.bridge.frames import SENDER_TIMEOUT
from ws2812_host.bridge.packets import Canvas
from ws2812_host.bridge.receiver import Patch
from ws2812_host.bridge.server import Outlet

pytestmark = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs pseudo-terminals")
COMMAND = [sys.executable, "-m", "ws2812_host", "bridge", "--ddp-port", "0", "--e131-port", "0"]


@contextmanager
def bridge(*options):
    """Its process, and the addresses for DDP and for E1.31."""
    with subprocess.Popen(
        [*COMMAND, *map(str, options)], stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            ports = re.findall(r"on 127\.0\.0\.1:(\d+)", process.stdout.readline())
            yield process, *(("127.0.0.1", int(port)) for port in ports)
        finally:
            process.kill()


async def send_with_pyartnet(address, frame):
    async with SacnNode.create(*address, source_ip="127.0.0.1") as node:
        for number, (_, data) in enumerate(pieces(frame, 510), 1):
            node.add_universe(number).add_channel(1, len(data)).set_values(list(data))
        await asyncio.sleep(0.3)


@slow
@needs("c++")
def test_every_senders_frames_reach_the_pins_of_two_emulated_boards(start):
    size = ["--lanes", 2, "--pixels", 130]
    boards = [start(*size, "--order", "RGB", record=f"{n}.jsonl") for n in range(2)]
    ports = [part for board in boards for part in ("--port", board.port)]
    frames, sent = iter(frame.tobytes() for frame in random_pixels(40, 520)), []

    def expect(frame):
        sent.append([[lane for _, lane in pieces(share, 390)] for _, share in pieces(frame, 780)])
        for board, lanes in zip(boards, sent[-1], strict=True):
            assert board.frames(1, lambda shown, lanes=lanes: shown[-1] == lanes)[-1] == lanes

    for channels in E131_SENDERS:
        with (
            bridge(*ports, *size, "--channels", channels) as (process, for_ddp, for_e131),
            socket.socket(type=socket.SOCK_DGRAM) as network,
        ):
            senders = [(sender, for_ddp) for sender in DDP_SENDERS.values()] * (channels == 510)
            senders += [(sender, for_e131) for sender in E131_SENDERS[channels].values()]
            for number, (sender, address) in enumerate(senders):
                if number and address != senders[number - 1][1]:
                    time.sleep(SENDER_TIMEOUT)  # The bridge stays with one until it falls silent.
                for datagram in sender(frame := next(frames), len(sent)):
                    network.sendto(datagram, address)
                expect(frame)
            if channels == 510:
                time.sleep(SENDER_TIMEOUT)
                asyncio.run(send_with_pyartnet(for_e131, frame := next(frames)))
                expect(frame)
            process.send_signal(signal.SIGTERM if channels == 510 else signal.SIGINT)
            status, said = process.wait(timeout=30), process.stdout.read()
            assert status == 0
            assert "Only this machine" in said
            assert re.search(
                rf"Received \d+ frames? in .*{boards[1].port}: sent \d+", said, re.DOTALL
            )
    assert len(sent) == 14
    # The first board is within one packet, so no habit can excuse a frame that was never sent.
    assert all(shown in [frame[0] for frame in sent] for shown in boards[0].frames()[:10])


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)
    return condition()


def test_a_slow_board_drops_whole_frames_ends_on_the_newest_and_holds_up_no_other():
    shown, gate = {"slow": [], "quick": []}, threading.Event()

    class Board:
        def __init__(self, name):
            self.name = name

        def __setitem__(self, where, colours):
            self.frame = colours.tobytes()

        def show(self):
            shown[self.name].append(self.frame)
            assert self.name == "quick" or gate.wait(30)

        def close(self):
            pass

    outlets = [Outlet(name, partial(Board, name), print) for name in shown]
    frames = [bytes([n] * 6) for n in range(50)]
    for outlet in outlets:
        outlet.start()
    for count, frame in enumerate(frames, 1):
        for outlet in outlets:
            outlet.offer(frame)
        assert eventually(lambda count=count: len(shown["quick"]) == count and shown["slow"])
    gate.set()
    for outlet in outlets:
        outlet.close()
    assert shown == {"slow": [frames[0], frames[-1]], "quick": frames}
    assert [(outlet.sent, outlet.dropped) for outlet in outlets] == [(2, 48), (50, 0)]


@contextmanager
def plugged_in(path):
    near, far = os.openpty()
    tty.setraw(far)
    path.symlink_to(os.ttyname(far))
    with open(near, "rb", buffering=0) as board, open(far):
        yield board
    path.unlink()


def test_an_unplugged_board_is_reported_once_and_gets_the_newest_frame_on_its_return():
    port, said = Path("board"), []
    with plugged_in(port) as board:
        outlet = Outlet("board", partial(Pixels, port, 1, protocol="tpm2"), said.append)
        outlet.start()
        outlet.offer(b"one")
        assert board.read(99)[4:7] == b"one"
    outlet.offer(b"two")
    assert eventually(lambda: said)
    outlet.offer(b"new")
    time.sleep(1.1)
    with plugged_in(port) as board:
        assert board.read(99)[4:7] == b"new"
        outlet.close()
    assert len(said) == 2
    assert "unplugged" in said[0]
    assert said[1] == "board is back."


@pytest.mark.parametrize(
    ("address", "groups", "binds"),
    [("127.0.0.1", [], 0), ("0.0.0.0", [20, 20, 5], 0), ("192.0.2.7", [1] * 45, 45)],
)
def test_on_a_network_each_universes_group_is_joined(monkeypatch, address, groups, binds):
    made, watched = [], []
    monkeypatch.setattr(server.socket, "socket", lambda *_: made.append(MagicMock()) or made[-1])
    joiner = server.Groups(ipaddress.IPv4Address(address), 5568, watched.append)
    for universe in [*range(256, 301), 256]:
        joiner.join(universe)
    joins = [
        [call.args[2] for call in one.setsockopt.mock_calls if call.args[0] == socket.IPPROTO_IP]
        for one in made
    ]
    assert list(map(len, joins)) == groups
    assert len(watched) == binds
    assert not joins or joins[0][0] == bytes([239, 255, 1, 0]) + socket.inet_aton(address)
    assert not binds or made[1].bind.call_args.args == (("239.255.1.1", 5568),)


def test_on_a_terminal_a_live_line_shows_the_source_the_rates_and_what_was_dropped():
    near, far = os.openpty()
    command = [*COMMAND, "--port", "board", "--pixels", "1"]
    with plugged_in(Path("board")), subprocess.Popen(command, stdout=far) as process:
        try:
            screen = b""
            while not (port := re.search(rb"DDP on 127.0.0.1:(\d+) ", screen)):
                assert select.select([near], [], [], 30)[0]
                screen += os.read(near, 4096)
            line = rb"\[KDDP from 127.0.0.1: [1-9]\d* frames/s in, [1-9]\d* out;.* 1 packet"
            with socket.socket(type=socket.SOCK_DGRAM) as network:
                network.connect(("127.0.0.1", int(port[1])))
                network.send(b"?")
                for _ in range(200):
                    network.send(ddp(b"abc", push=True))
                    if select.select([near], [], [], 0.05)[0]:
                        screen += os.read(near, 4096)
                    if re.search(line, screen):
                        break
            assert re.search(line, screen)
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("options", "sent", "shown"),
    [
        ("--pixels 2 --input-order RGBW", "01020310 f0000020", "111213 ff2020"),
        ("--pixels 1 --input-order wgrb", "10010203", "121113"),
        ("--matrix 2x2 --serpentine", "111111 222222 333333 444444", "111111 222222 444444 333333"),
        ("--map map.json", "111111 222222", "000000 111111 222222"),
    ],
)
def test_the_senders_bytes_are_put_in_order_and_in_place(options, sent, shown):
    Path("map.json").write_text('{"map": [1, 2]}')
    options = ["--port", "board", "--protocol", "tpm2", "--e131-port", "off", *options.split()]
    with (
        plugged_in(Path("board")) as board,
        bridge(*options) as (_, address),
        socket.socket(type=socket.SOCK_DGRAM) as network,
    ):
        network.sendto(ddp(bytes.fromhex(sent), push=True), address)
        assert select.select([board], [], [], 30)[0]
        assert board.read(99)[4:].startswith(bytes.fromhex(shown) + b"\x36")


def test_a_port_that_is_taken_names_the_option_that_frees_it():
    with plugged_in(Path("board")), socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 0))
        ports = ["--ddp-port", "off", "--e131-port", other.getsockname()[1]]
        assert "--e131-port off" in ws2812("bridge", "--port", "board", *ports).err


def test_a_multicast_join_that_fails_is_told_once_and_tried_again(monkeypatch):
    tries, said = [], []

    def join(groups, universe):
        if universe not in groups.joined:
            tries.append(universe)
            if len(tries) < 3:
                raise OSError("No such device")
            groups.joined.add(universe)

    monkeypatch.setattr(server.Groups, "join", join)
    monkeypatch.setattr(server, "_REJOIN_SECONDS", 0)
    ports = {"listen": "127.0.0.1", "ddp_port": None, "e131_port": 0}
    with server.Bridge([], Patch(900), Canvas(), said.append, **ports) as running:
        for _ in range(5):
            running.run_for(0.01)
    assert tries == [1, 1, 1, 2]
    assert len(said) == 1


def test_a_port_that_raises_termioss_own_error_is_only_a_port_that_did_not_open(monkeypatch):
    failure = pytest.importorskip("termios").error(5, "Input/output error")
    monkeypatch.setattr("serial.Serial", MagicMock(side_effect=failure))
    assert "cannot open board" in str(Outlet("board", partial(Pixels, "board", 1), print).error)
