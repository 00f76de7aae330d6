"""This prints what the bridge has to say while it runs."""

import sys
import time
from collections import deque

from ws2812.units import plural

from ..cli.terminal import say
from .server import Bridge

# Seconds between status lines. Off a terminal each one stays, in a log.
_ON_TERMINAL, _IN_LOG = 1, 60


class StatusLine:
    """Any thread may `tell`. The main one prints that, and a live line, in `update`."""

    def __init__(self) -> None:
        self._news: deque[str] = deque(maxlen=100)
        self._is_live = sys.stdout.isatty()
        self._since, self._counts = time.monotonic(), (0, 0, 0)
        self._sender: str | None = None
        self._line = ""

    def tell(self, text: str) -> None:
        self._news.append(text)

    def update(self, bridge: Bridge) -> None:
        receiver, now = bridge.receiver, time.monotonic()
        seconds = now - self._since
        is_new = receiver.sender not in (None, self._sender)
        if seconds >= (_ON_TERMINAL if self._is_live or is_new else _IN_LOG):
            counts = receiver.packets, receiver.frames, sum(one.sent for one in bridge.outlets)
            packets, frames, sent = (n - m for n, m in zip(counts, self._counts, strict=True))
            self._since, self._counts, self._sender = now, counts, receiver.sender
            self._line = (
                f"{receiver.sender or 'No sender'}: {frames / seconds:.0f} frames/s in, "
                f"{sent / seconds / len(bridge.outlets):.0f} out; dropped "
                f"{plural(sum(one.dropped for one in bridge.outlets), 'frame')} and "
                f"{plural(receiver.dropped.total(), 'packet')}"
            )
            if packets and not self._is_live:
                self.tell(self._line)
        self._print_news()
        if self._is_live:
            print(self._line, end="", flush=True)

    def say_totals(self, bridge: Bridge) -> None:
        self._print_news()
        receiver = bridge.receiver
        say(f"Received {plural(receiver.frames, 'frame')} in {plural(receiver.packets, 'packet')}")
        for reason, times in receiver.dropped.most_common():
            say(f"Dropped {plural(times, 'packet')}: {reason}")
        for outlet in bridge.outlets:
            say(f"{outlet.name}: sent {plural(outlet.sent, 'frame')}, dropped {outlet.dropped:,}")

    def _print_news(self) -> None:
        if self._is_live:
            print("\r\x1b[K", end="")
        while self._news:
            say(self._news.popleft())
