"""Where the bridge listens. Nothing is ever sent."""

import errno
import ipaddress
import socket
from collections.abc import Callable
from contextlib import suppress

# Room for a burst of frames while the process is not scheduled. The system may grant less.
_BUFFER_BYTES = 2**23
# Linux lets one socket join no more groups than this, unless told otherwise.
_GROUPS_PER_SOCKET = 20


def local_address(typed: str) -> ipaddress.IPv4Address:
    try:
        address = ipaddress.IPv4Address("127.0.0.1" if typed == "localhost" else typed)
    except ValueError:
        raise ValueError(
            f"the address to listen on is one like 192.168.1.5, not {typed!r}"
        ) from None
    if address.is_multicast:
        raise ValueError(f"listen on an address of this machine; groups like {typed} are joined")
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
    """E1.31's multicast groups on the interface with this `address`. On loopback there are none.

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
