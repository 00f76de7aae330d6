"""One board, fed by a thread of its own, so that it can hold up no other."""

import threading
from collections.abc import Callable

import numpy as np

from ..client import Pixels

_RETRY_SECONDS = 0.5
_CLOSING_SECONDS = 3


class Outlet:
    """Has room for one waiting frame, which a newer one replaces. `connect` opens the port."""

    def __init__(
        self, name: str, connect: Callable[[], Pixels], tell: Callable[[str], None]
    ) -> None:
        self.name, self.sent, self.dropped = name, 0, 0
        self.error: OSError | None = None
        self._connect, self._tell = connect, tell
        self._changed = threading.Condition()
        self._waiting: bytes | None = None
        self._closing = False
        self._strip = self._open()
        self._thread = threading.Thread(target=self._feed, daemon=True)

    def start(self) -> None:
        if self.error:
            self._tell(f"{self.error} It will be tried again.")
        self._thread.start()

    def offer(self, frame: bytes) -> None:
        with self._changed:
            self.dropped += self._waiting is not None
            self._waiting = frame
            self._changed.notify()

    def close(self) -> None:
        """Gives the waiting frame a moment to go out."""
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join(_CLOSING_SECONDS)

    def _open(self) -> Pixels | None:
        try:
            strip, self.error = self._connect(), None
        except OSError as error:
            strip, self.error = None, error
        return strip

    def _feed(self) -> None:
        while self._strip or self._reconnected():
            with self._changed:
                self._changed.wait_for(lambda: self._waiting is not None or self._closing)
                frame, self._waiting = self._waiting, None
            assert self._strip is not None
            if frame is None:
                return self._strip.close()
            self._send(self._strip, frame)

    def _send(self, strip: Pixels, frame: bytes) -> None:
        try:
            strip[:] = np.frombuffer(frame, np.uint8).reshape(-1, 3)
            strip.show()
            self.sent += 1
        except OSError as error:
            strip.close()
            self._strip, self.error = None, error
            self._tell(f"{error} It will be tried again.")
            with self._changed:  # It is still the newest, unless another has come.
                self.dropped += self._waiting is not None
                self._waiting = self._waiting or frame

    def _reconnected(self) -> bool:
        while self._strip is None:
            with self._changed:
                if self._changed.wait_for(lambda: self._closing, _RETRY_SECONDS):
                    return False
            self._strip = self._open()
        self._tell(f"{self.name} is back.")
        return True
