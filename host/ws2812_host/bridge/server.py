"""The sockets, the receiver and the boards, in one loop."""

import selectors
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any, Self

from ws2812.arguments import count

from .outlet import Outlet
from .packets import MAX_CHANNELS, MAX_UNIVERSE
from .receiver import Patch, Receiver
from .sockets import Groups, bound, local_address

_LONGEST_DATAGRAM = 65535
# Senders name their own sync universe, and must not make us join groups without end.
_MOST_SYNC_GROUPS = 8


class Bridge:
    """Each of `outlets` takes the next equal share of the frame. A port of 0 is any free one."""

    def __init__(
        self,
        outlets: Sequence[Outlet],
        patch: Patch,
        tell: Callable[[str], None],
        *,
        listen: str,
        ddp_port: int,
        e131_port: int,
    ) -> None:
        count(patch.channels, "the channels of a universe", 1, MAX_CHANNELS)
        count(patch.offset, "the offset", 0, 2**32 - 1)
        count(patch.universe, "the first universe", 1, MAX_UNIVERSE)
        self.outlets, self.patch, self._tell = outlets, patch, tell
        self.address = local_address(listen)
        self.receiver = Receiver(patch, self._share_out, tell)
        with ExitStack() as stack:
            self._selector = stack.enter_context(selectors.DefaultSelector())
            ddp, e131 = (
                stack.enter_context(bound(self.address, count(port, "a UDP port", 0, 65535)))
                for port in (ddp_port, e131_port)
            )
            self.ddp_port, self.e131_port = ddp.getsockname()[1], e131.getsockname()[1]
            self._selector.register(ddp, selectors.EVENT_READ, (0, self.receiver.ddp))
            self._watch(e131)
            self._groups = Groups(self.address, self.e131_port, self._watch)
            stack.callback(self._groups.close)
            self._closer = stack.pop_all()
        self._may_join = len(patch.universes) + _MOST_SYNC_GROUPS

    def __enter__(self) -> Self:
        for universe in self.patch.universes:
            self._join(universe)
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
                waiting = [key for key in waiting if _pass_on(key.fileobj, key.data[1])]
            self.receiver.wake(time.monotonic())
            self._join(self.receiver.sync_universe)

    def _watch(self, listener: socket.socket) -> None:
        turn = len(self._selector.get_map())
        self._selector.register(listener, selectors.EVENT_READ, (turn, self.receiver.e131))

    def _join(self, universe: int) -> None:
        if 1 <= universe <= MAX_UNIVERSE and len(self._groups.joined) < self._may_join:
            try:
                self._groups.join(universe)
            except OSError as error:
                self._may_join = 0
                self._tell(f"Cannot hear universe {universe} by multicast ({error}); use unicast.")

    def _share_out(self, frame: bytes) -> None:
        share = len(frame) // len(self.outlets)
        for number, outlet in enumerate(self.outlets):
            outlet.offer(frame[number * share : (number + 1) * share])


def _pass_on(listener: Any, handle: Callable[[bytes, str, float], None]) -> bool:
    """Whether there was a datagram."""
    try:
        datagram, (host, _port) = listener.recvfrom(_LONGEST_DATAGRAM)
    except OSError:
        return False
    handle(datagram, host, time.monotonic())
    return True
