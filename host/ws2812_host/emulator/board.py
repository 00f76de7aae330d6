"""This simulates the serial design at its pins, and keeps it in step with the wall clock."""

import math
import os
import queue
import select
import threading
import time
import tty
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import cast

import numpy as np

from ws2812 import Timing
from ws2812.limits import DEFAULT_BAUD
from ws2812.link.silence import BLANK_AFTER, IDLE_GAP
from ws2812_boards import SerialController, Strips, ready_made
from ws2812_sim import Simulation
from ws2812_sim.checking.checker import RunningChecker
from ws2812_sim.links import uart_bytes, uart_steps

#: A frame: each lane's bytes on the wire.
Frame = tuple[bytes, ...]
_CHUNK = 1024
# A real port also stops taking bytes when its buffer is full.
_BUFFERED_CHUNKS = 8
_SLICE_SECONDS = 0.004
# Amaranth's simulator is hundreds of times slower, and must still answer Ctrl-C.
_SLOW_SLICE_CYCLES = 2000
_DECODE_CYCLES = 100
_DRAIN_SECONDS = 3


class VirtualBoard:
    """This takes bytes and gives frames, of which a picture takes `pattern` to show when dithered.

    `idle_cycles` counts from the last byte.
    """

    def __init__(
        self,
        timing: Timing,
        strips: Strips,
        *,
        baud: int = DEFAULT_BAUD,
        blank_after: int = BLANK_AFTER,
        engine: str = "auto",
    ) -> None:
        self.clock, self.baud = float(timing.clock), baud
        make = ready_made(
            "serial", "icebreaker", strips, chip=timing.chip, baud=baud, blank_after=blank_after
        )
        design = cast(SerialController, make(timing))
        store = design._summary
        self.dither = (store.dither_bits, store.refresh_rate) if store.dither_bits else None
        self.pattern = 2**store.dither_bits
        outputs = {"dout": design.dout, "tx": design.tx, "between": design.between_frames}
        self.simulation = Simulation(
            design, timing.clock, inputs={"rx": design.rx}, outputs=outputs, engine=engine
        )
        orders = strips.of_chip(timing.chip).geometry.orders
        self.monitors = [RunningChecker(timing.chip, order) for order in orders]
        self._tx_edges = np.zeros(0, np.int64)
        self.frame_cycles = math.ceil(self.clock / store.refresh_rate)
        self.idle_cycles = 0
        self.idle(store.boot_cycles)

    def longest_gap_that_matters(self, data: bytes) -> int:
        """Returns the longest gap before `data` that matters to more than the blanking timer."""
        if self.simulation.read("between"):  # Just give the strip time for the frame it has.
            return round(1.02 * self.frame_cycles - 10 * len(data) * self.clock / self.baud)
        return round(1.02 * max(IDLE_GAP * self.clock, self.frame_cycles))

    def receive(self, data: bytes) -> None:
        cycles, levels = uart_steps(data, self.clock / self.baud)
        self.simulation.drive(cycles, rx=levels["rx"])
        self.idle_cycles = 0

    def idle(self, cycles: int) -> None:
        self.simulation.drive(cycles)
        self.idle_cycles += cycles

    def collect(self) -> tuple[list[Frame], bytes]:
        """Returns the frames that have latched, and the bytes sent, since the last call."""
        lines, [tx] = self.simulation.waveforms("dout"), self.simulation.waveforms("tx")
        self.simulation.forget()
        lanes = [monitor.feed(line) for monitor, line in zip(self.monitors, lines, strict=True)]
        edges = np.concatenate([self._tx_edges, tx.edges])
        sent, self._tx_edges = uart_bytes(edges, tx.end, self.clock / self.baud)
        return list(zip(*lanes, strict=True)), sent


@dataclass(frozen=True)
class Chunk:
    """A chunk has bytes, and the seconds for which the line was idle before them."""

    silence: float
    data: bytes


class PseudoTerminal:
    """This stamps bytes as they arrive, so that gaps stay true if the simulation lags."""

    def __init__(self, baud: int) -> None:
        self._byte_seconds = 10 / baud
        # Holding the far end open ourselves lets programs come and go.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.path = os.ttyname(self._far)
        self._chunks: queue.Queue[Chunk] = queue.Queue(_BUFFERED_CHUNKS)
        threading.Thread(target=self._listen, daemon=True).start()

    def receive(self, timeout: float) -> Chunk | None:
        try:
            return self._chunks.get(timeout=timeout)
        except queue.Empty:
            return None

    def send(self, data: bytes) -> None:
        with suppress(BlockingIOError):  # Nobody is reading.
            os.write(self._near, data)

    def _listen(self) -> None:
        busy_until = 0.0
        while True:
            waiting_since = time.monotonic()
            waited = not select.select([self._near], [], [], 0)[0]
            select.select([self._near], [], [])
            now = time.monotonic()
            with suppress(BlockingIOError):
                data = os.read(self._near, _CHUNK)
                silence = max(now - max(busy_until, waiting_since), 0) * waited
                busy_until = max(busy_until, now) + len(data) * self._byte_seconds
                self._chunks.put(Chunk(silence, data))


def run_board(
    board: VirtualBoard, line: PseudoTerminal, stopped: Callable[[], bool]
) -> Iterator[list[Frame]]:
    """Yields the frames that latch in each slice. Once `stopped`, it finishes what it was sent.

    While the line is idle, simulated time never runs ahead of the wall clock. When it falls behind,
    gaps between bytes are shortened to catch up, but never so far that a frame's fate changes.
    """
    quick = board.simulation.engine != "amaranth"
    slice_cycles = round(_SLICE_SECONDS * board.clock) if quick else _SLOW_SLICE_CYCLES

    def collected() -> list[Frame]:
        frames, sent = board.collect()
        if sent:
            line.send(sent)
        return frames

    def feed(chunk: Chunk) -> None:
        silence = round(chunk.silence * board.clock)
        # In two goes: the board needs a moment to tell whether its last byte ended a frame.
        board.idle(max(min(silence, _DECODE_CYCLES) - board.idle_cycles, 0))
        gap = min(silence, board.longest_gap_that_matters(chunk.data))
        board.idle(max(gap - board.idle_cycles, 0))
        board.receive(chunk.data)

    idle_since = time.monotonic()
    while not stopped():
        behind = round((time.monotonic() - idle_since) * board.clock) - board.idle_cycles
        if chunk := line.receive(0 if behind >= slice_cycles else _SLICE_SECONDS):
            feed(chunk)
            idle_since = time.monotonic()
        else:
            board.idle(min(max(behind, 0), slice_cycles))
        yield collected()

    deadline = time.monotonic() + _DRAIN_SECONDS
    while time.monotonic() < deadline:
        if chunk := line.receive(_SLICE_SECONDS):
            feed(chunk)
        elif board.idle_cycles < (2 + board.pattern) * board.frame_cycles:
            board.idle(slice_cycles)
        else:
            return
        yield collected()
