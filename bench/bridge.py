"""The bridge on 127.0.0.1, with boards of 16 x 1024 pixels whose ports are mocks"""

import multiprocessing
import socket
import time
from functools import partial
from multiprocessing.connection import Connection
from unittest.mock import patch

import numpy as np

from tests.host.bridge.senders import by_ddp, by_e131
from ws2812_host import Pixels
from ws2812_host.bridge.packets import Canvas
from ws2812_host.bridge.receiver import Patch
from ws2812_host.bridge.server import Bridge, Outlet
from ws2812_host.cli.terminal import table

_PIXELS, _RATE, _SECONDS = 16 * 1024, 40, 4
_BOARDS = (1, 2, 5, 10, 15, 20, 30, 40, 60)
_SENDERS = {"DDP": by_ddp(0x0B, per_packet=True), "E1.31": by_e131(510)}
_E131_SEQUENCE = 111


class _Port:
    def __init__(self, times: list[float]) -> None:
        self._times = times

    def write(self, data: bytes) -> None:
        self._times.append(time.monotonic())

    def close(self) -> None:
        pass


def _send(protocol: str, boards: int, port: int, pipe: Connection) -> None:
    """Tells when each frame's last packet was about to leave."""
    frame = np.random.default_rng(0).bytes(3 * _PIXELS * boards)
    datagrams, ends = list(map(bytearray, _SENDERS[protocol](frame, 0))), []
    pipe.send("ready")
    with socket.socket(type=socket.SOCK_DGRAM) as network:
        network.connect(("127.0.0.1", port))
        began = time.monotonic() + 0.05
        for number in range(_RATE * _SECONDS):
            time.sleep(max(began + number / _RATE - time.monotonic(), 0))
            for datagram in datagrams:
                if protocol == "E1.31":
                    datagram[_E131_SEQUENCE] = number % 256
                if datagram is datagrams[-1]:
                    ends.append(time.monotonic())
                network.send(datagram)
    pipe.send(ends)


def _load(protocol: str, boards: int) -> tuple[bool, list[str]]:
    """Whether every frame got to every board in time, and the figures."""
    writes: dict[str, list[float]] = {str(number): [] for number in range(boards)}
    with patch("ws2812_host.client.open_port", lambda name, **_: _Port(writes[name])):
        outlets = [Outlet(name, partial(Pixels, name, _PIXELS), print) for name in writes]
    patched = Patch(3 * _PIXELS * boards)
    with Bridge(
        outlets, patched, Canvas(), lambda _: None, listen="127.0.0.1", ddp_port=0, e131_port=0
    ) as bridge:
        port = bridge.ddp_port if protocol == "DDP" else bridge.e131_port
        processes = multiprocessing.get_context("spawn")
        ours, theirs = processes.Pipe()
        sender = processes.Process(target=_send, args=(protocol, boards, port, theirs))
        sender.start()
        ours.recv()
        used = time.process_time()
        bridge.run_for(_SECONDS + 0.3)
        used = time.process_time() - used
        ends = np.array(ours.recv())
        sender.join()
    lost = sum(abs(len(ends) - len(times)) for times in writes.values())
    delays = ["-"] * 3
    if not lost:
        each = (np.array(list(writes.values())) - ends).max(axis=0) * 1000
        delays = [f"{delay:.1f}" for delay in np.percentile(each, [50, 99, 100])]
    kept_up = not lost and ends[-1] - ends[0] < _SECONDS
    row = [protocol, f"{boards * _PIXELS:,}", str(lost), f"{used / _SECONDS:.1%}", *delays]
    return kept_up, row


def main() -> None:
    rows, largest = [], {}
    for protocol in _SENDERS:
        for boards in _BOARDS:
            kept_up, row = _load(protocol, boards)
            rows.append(row)
            if kept_up:
                largest[protocol] = boards * _PIXELS
            elif boards >= 10:
                break
    headings = ["Protocol", "Pixels", "Frames lost", "Of a core", "Delay, ms", "99 %", "Worst"]
    table(headings, rows, right=range(1, 7))
    print(f"Largest loads that held at {_RATE} frames/s, in pixels: {largest}")
