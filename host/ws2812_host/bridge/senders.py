"""This decides whose packets are shown, so that the strip does not strobe or tear.

The rule is to stay with one sender until it falls silent. `Arbiter` applies it to DDP's senders and
between the protocols, and `Universes` among E1.31's sources, which also have priorities.

A packet that arrives twice is dropped too. Its sequence number alone does not show that, since many
senders give all the packets of a frame one number, and some never change it.
"""

import math
from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass

from .frames import SENDER_TIMEOUT
from .packets import DmxLevels, DroppedPacket

# Seconds. A program that is started again has a new port, and need not wait for a full timeout.
_RESTART = 0.1
# So many new ports in a row are one program, which opens a socket for each frame.
_ROAMING = 3
_REMEMBERED = 8
# An E1.31 sequence number that is this far behind, or less, is that of a packet that came late.
_STALE = 19
# DDP has 15 numbers, so the last half of them cannot have come round again yet.
_RECENT_NUMBERS = 7
_MOST_PACKETS = 1024
# Seconds within which a copy follows its original, if the sender counts and if not.
_COUNTED, _UNCOUNTED = 0.1, 0.005


class RivalPacket(DroppedPacket):
    """A packet is from one sender while another, which ranks no lower, is being shown."""

    def __init__(self) -> None:
        super().__init__("another sender is being shown")


class Arbiter:
    """Admits the packets of one sender at a time."""

    def __init__(self) -> None:
        self._shown: Hashable = None
        self._host, self._heard_at = "", -SENDER_TIMEOUT
        self._displaced: deque[Hashable] = deque(maxlen=_REMEMBERED)
        self._recent: deque[Hashable] = deque([None], maxlen=_REMEMBERED)
        self._newcomers_in_a_row = 0
        self._refused: tuple[Hashable, int] = (None, 0)

    def admit(self, sender: Hashable, host: str, place: int, now: float) -> None:
        """Raises `RivalPacket` unless the packet is to be shown. `place` grows through a frame."""
        if sender != self._recent[-1]:
            is_new = sender not in self._recent
            self._newcomers_in_a_row = self._newcomers_in_a_row + 1 if is_new else 0
            self._recent.append(sender)
        if sender != self._shown:
            is_inside_a_frame = self._refused[0] == sender and self._refused[1] < place
            if is_inside_a_frame or not self._may_take_over(sender, host, now - self._heard_at):
                self._refused = sender, place
                raise RivalPacket
            self._displaced.append(self._shown)
            self._refused = None, 0
        self._shown, self._host, self._heard_at = sender, host, now

    def _may_take_over(self, sender: Hashable, host: str, silence: float) -> bool:
        if silence >= SENDER_TIMEOUT:
            return True
        if host != self._host or sender in self._displaced:
            return False
        return silence >= _RESTART or self._newcomers_in_a_row >= _ROAMING


@dataclass(slots=True)
class _Owner:
    source: bytes
    priority: int
    sequence: int
    heard_at: float
    #: When the source began to send any of the universes.
    since: float


class Universes:
    """Keeps each E1.31 universe with the source of the highest priority, or else the first."""

    def __init__(self) -> None:
        self._owners: dict[int, _Owner] = {}

    def admit(self, packet: DmxLevels, now: float) -> None:
        """Raises `DroppedPacket` unless the packet's source owns the universe, or takes it over."""
        owner = self._owners.get(packet.universe)
        if owner and now - owner.heard_at >= SENDER_TIMEOUT:
            owner = None
        if owner and owner.source == packet.source:
            if is_stale(packet.sequence, owner.sequence):
                raise DroppedPacket("out of order")
            since = owner.since
        else:
            since = self._start_of(packet.source, now)
            if owner and packet.priority < owner.priority:
                raise DroppedPacket("lower priority")
            # Two that start together may each have got some universes. The first gets them all.
            if owner and packet.priority == owner.priority and since >= owner.since:
                raise RivalPacket
        self._owners[packet.universe] = _Owner(
            packet.source, packet.priority, packet.sequence, now, since
        )
        if packet.terminated:
            del self._owners[packet.universe]

    def has_others_from(self, source: object, universe: int) -> bool:
        """Tells whether `source` owns any universe but this one."""
        return any(one.source == source for key, one in self._owners.items() if key != universe)

    def _start_of(self, source: bytes, now: float) -> float:
        own = (one for one in self._owners.values() if one.source == source)
        return min((one.since for one in own if now - one.heard_at < SENDER_TIMEOUT), default=now)


def is_stale(sequence: int, last: int) -> bool:
    """Tells whether an E1.31 sequence number is the `last` one, or from shortly before it."""
    return (last - sequence) % 256 <= _STALE


class DdpRepeats:
    """Remembers one sender's latest DDP datagrams, by their sequence numbers."""

    def __init__(self) -> None:
        #: For each recent number, when each datagram with it first came, by its hash.
        self._seen: dict[int, dict[int, float]] = {}
        self._last = 0

    def is_repeat(self, datagram: bytes, sequence: int, now: float) -> bool:
        digest, times = hash(datagram), self._seen.setdefault(sequence, {})
        if len(self._seen) > _RECENT_NUMBERS:
            del self._seen[next(iter(self._seen))]
        # If the number never changes, an equal datagram may well be part of the next frame.
        is_counted = sequence != 0 and len(self._seen) > 1
        window = _COUNTED if is_counted else _UNCOUNTED
        if (is_counted or digest == self._last) and now - times.get(digest, -math.inf) < window:
            return True
        if len(times) >= _MOST_PACKETS:
            times.clear()
        self._last, times[digest] = digest, now
        return False


class SyncRepeats:
    """Follows the sequence numbers of one sender's E1.31 sync packets."""

    def __init__(self) -> None:
        self._last: int | None = None
        self._has_counted = False

    def is_repeat(self, sequence: int, *, is_inside_a_frame: bool) -> bool:
        """Where the sender does not count, only a sync that would split a frame is a repeat."""
        if self._last is not None and is_stale(sequence, self._last):
            return self._has_counted or is_inside_a_frame
        self._last, self._has_counted = sequence, self._last is not None
        return False
