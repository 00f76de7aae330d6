"""The bridge's sockets and its receiver run in one loop, and each board is fed by a thread.

So no board can hold up another. Nothing is ever sent to the network.
"""

import errno
import ipaddress
import selectors
import socket
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from typing import Self

import numpy as np

from ws2812.arguments import InputError, count

from ..client import Pixels
from .packets import MAX_CHANNELS, MAX_UNIVERSE, Canvas
from .receiver import NetworkReceiver, Patch

_RETRY_SECONDS = 0.5
_CLOSING_SECONDS = 3
_LONGEST_DATAGRAM = 65535
# Senders name their own sync universe, and must not make us join groups without end.
_MOST_SYNC_GROUPS = 8
# The network may come up after the bridge has.
_REJOIN_SECONDS = 2

Handler = Callable[[bytes, str, float, int], None]
# Room for a burst of frames while the process is not scheduled. The system may grant less.
_BUFFER_BYTES = 2**23
# Linux lets one socket join no more groups than this, unless told otherwise.
_GROUPS_PER_SOCKET = 20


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


class Bridge:
    """A bridge listens for frames, and gives each of `outlets` the next equal share of every one.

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
        self.receiver = NetworkReceiver(patch, self._share_out, tell)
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
    """Tells whether there was a datagram."""
    try:
        datagram, (host, port) = listener.recvfrom(_LONGEST_DATAGRAM)
    except OSError:
        return False
    handle(datagram, host, time.monotonic(), port)
    return True


def local_address(typed: str) -> ipaddress.IPv4Address:
    try:
        address = ipaddress.IPv4Address("127.0.0.1" if typed == "localhost" else typed)
    except ValueError:
        raise InputError(
            f"the address to listen on is one like 192.168.1.5, not {typed!r}"
        ) from None
    if address.is_multicast:
        raise InputError(f"listen on an address of this machine; groups like {typed} are joined")
    return address


def bound(address: object, port: int, *, shared: bool = False, if_taken: str = "") -> socket.socket:
    listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, shared)
        with suppress(OSError):
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        listener.bind((str(address), port))
    except OSError as error:
        listener.close()
        advice = if_taken * (error.errno == errno.EADDRINUSE)
        raise OSError(f"cannot listen on {address} port {port}: {error.strerror}{advice}") from None
    listener.setblocking(False)
    return listener


class Groups:
    """This joins E1.31's multicast groups on the interface at `address`, unless that is loopback.

    A socket that listens on every address hears what any other has joined. One on a single address
    does not, so then each group gets its own, which is passed to `watch`.
    """

    def __init__(
        self, address: ipaddress.IPv4Address, port: int, watch: Callable[[socket.socket], None]
    ) -> None:
        self._address, self._port, self._watch = address, port, watch
        self.joined: set[int] = set()
        self._sockets: list[socket.socket] = []

    def join(self, universe: int) -> None:
        if self._address.is_loopback or universe in self.joined:
            return
        group = ipaddress.IPv4Address("239.255.0.0") + universe
        is_shared = self._address.is_unspecified
        is_new = not is_shared or len(self.joined) % _GROUPS_PER_SOCKET == 0
        if is_new:
            self._sockets.append(
                socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
                if is_shared
                else bound(group, self._port, shared=True)
            )
        membership = group.packed + self._address.packed
        try:
            self._sockets[-1].setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        except OSError:
            if is_new:
                self._sockets.pop().close()
            raise
        self.joined.add(universe)
        if not is_shared:
            self._watch(self._sockets[-1])

    def close(self) -> None:
        for one in self._sockets:
            one.close()
