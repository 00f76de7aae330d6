"""The pseudo-terminal, and the timing that a real serial line would give its bytes."""

import os
import queue
import select
import threading
import time
import tty
from contextlib import suppress
from dataclasses import dataclass

_CHUNK = 1024
# A real port also stops taking bytes when its buffer is full.
_BUFFERED_CHUNKS = 8


@dataclass(frozen=True)
class Chunk:
    """Bytes, and for how many seconds the line was idle before them."""

    silence: float
    data: bytes


class Line:
    """A thread stamps bytes as they arrive, so that gaps stay true while the simulation lags."""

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
