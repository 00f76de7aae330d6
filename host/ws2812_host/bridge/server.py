"""The sockets, the receiver and the boards, in one loop."""

import selectors
import socket
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from typing import Self

from ws2812.arguments import count

from .canvas import Canvas
from .outlet import Outlet
from .packets import MAX_CHANNELS, MAX_UNIVERSE
from .receiver import Patch, Receiver
from .sockets import Groups, bound, local_address

_LONGEST_DATAGRAM = 65535
# Senders name their own sync universe, and must not make us join groups without end.
_MOST_SYNC_GROUPS = 8
# The network may come up after the bridge has.
_REJOIN_SECONDS = 2

Handler = Callable[[bytes, str, float, int], None]


class Bridge:
    """Each of `outlets` takes the next equal share of the frame.

    A port of 0 is any free one, and None turns its protocol off.
    """

    def __init__(
        self,
        outlets: Sequence[Outlet],
        patch: Patch,
        canvas: Canvas,
        tell: Callable[[str], None],
        *,
        listen: str,
        ddp_port: int | None,
        e131_port: int | None,
    ) -> None:
        count(patch.channels, "the channels of a universe", 1, MAX_CHANNELS)
        count(patch.offset, "the offset", 0, 2**32 - 1)
        count(patch.universe, "the first universe", 1, MAX_UNIVERSE)
        self.outlets, self.patch, self._canvas, self._tell = outlets, patch, canvas, tell
        self.address = local_address(listen)
        self.receiver = Receiver(patch, self._share_out, tell)
        with ExitStack() as stack:
            self._selector = stack.enter_context(selectors.DefaultSelector())
            self.ddp_port = self._listen(stack, ddp_port, "--ddp-port", self.receiver.ddp)
            self.e131_port = self._listen(stack, e131_port, "--e131-port", self.receiver.e131)
            self._groups = Groups(self.address, self.e131_port or 0, self._watch)
            stack.callback(self._groups.close)
            self._closer = stack.pop_all()
        self._may_join = len(patch.universes) + _MOST_SYNC_GROUPS if self.e131_port else 0
        self._rejoin_at: float | None = None
        self._has_told_of_multicast = False

    def _listen(self, stack: ExitStack, port: int | None, flag: str, handle: Handler) -> int | None:
        if port is None:
            return None
        advice = f". Another program has it: give {flag} another number, or {flag} off"
        listener = bound(self.address, count(port, "a UDP port", 0, 65535), if_taken=advice)
        self._watch(stack.enter_context(listener), handle)
        return int(listener.getsockname()[1])

    def __enter__(self) -> Self:
        self._join(self.patch.universes)
        for outlet in self.outlets:
            outlet.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.receiver.finish(time.monotonic())
        self._closer.close()
        for outlet in self.outlets:
            outlet.close()

    def run_for(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (now := time.monotonic()) < end:
            ready = self._selector.select(min(self.receiver.wake_time() or end, end) - now)
            # A datagram from each in turn, and in the order of their universes, keeps frames apart.
            waiting = sorted((key for key, _ in ready), key=lambda key: key.data[0])
            while waiting and time.monotonic() < end:
                waiting = [key for key in waiting if _pass_on(*key.data[1:])]
            self.receiver.wake(time.monotonic())
            if self._rejoin_at is None:
                self._join([self.receiver.sync_universe])
            elif now >= self._rejoin_at:
                self._join(self.patch.universes)

    def _watch(self, listener: socket.socket, handle: Handler | None = None) -> None:
        turn = len(self._selector.get_map())
        handle = handle or self.receiver.e131
        self._selector.register(listener, selectors.EVENT_READ, (turn, listener, handle))

    def _join(self, universes: Iterable[int]) -> None:
        try:
            for universe in universes:
                if 1 <= universe <= MAX_UNIVERSE and len(self._groups.joined) < self._may_join:
                    self._groups.join(universe)
        except OSError as error:
            if not self._has_told_of_multicast:
                self._tell(
                    f"Cannot hear universe {universe} by multicast ({error}). "
                    f"It will be tried again, and unicast works."
                )
            self._has_told_of_multicast = True
            self._rejoin_at = time.monotonic() + _REJOIN_SECONDS
        else:
            self._rejoin_at = None

    def _share_out(self, frame: bytes) -> None:
        frame = self._canvas.to_leds(frame)
        share = len(frame) // len(self.outlets)
        for number, outlet in enumerate(self.outlets):
            outlet.offer(frame[number * share : (number + 1) * share])


def _pass_on(listener: socket.socket, handle: Handler) -> bool:
    """Whether there was a datagram."""
    try:
        datagram, (host, port) = listener.recvfrom(_LONGEST_DATAGRAM)
    except OSError:
        return False
    handle(datagram, host, time.monotonic(), port)
    return True
