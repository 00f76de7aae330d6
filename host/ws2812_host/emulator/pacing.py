"""Keeps a virtual board in step with the wall clock."""

import time
from collections.abc import Callable, Iterator

from .board import Frame, VirtualBoard
from .line import Chunk, Line

_SLICE_SECONDS = 0.004
# Amaranth's simulator is hundreds of times slower, and must still answer Ctrl-C.
_SLOW_SLICE_CYCLES = 2000
_DECODE_CYCLES = 100
_DRAIN_SECONDS = 3


def run_board(
    board: VirtualBoard, line: Line, stopped: Callable[[], bool]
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
