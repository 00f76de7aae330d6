"""Decides which sender is shown when there are several, so that the strip does not strobe.

The rule is to stay with one sender until it falls silent. `Arbiter` applies it to DDP's senders,
and between the two protocols. `Universes` applies it among E1.31's sources, which also have
priorities, and may each send a part of the frame.
"""

from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass

from .frames import SENDER_TIMEOUT
from .packets import Dropped, Levels
from .repeats import is_stale

# Seconds. A program that is started again has a new port, and need not wait for a full timeout.
_RESTART = 0.1
# So many new ports in a row are one program, which opens a socket for each frame.
_ROAMING = 3
_REMEMBERED = 8


class Rival(Dropped):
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
        """Raises `Rival` unless the packet is to be shown. `place` grows through a frame."""
        if sender != self._recent[-1]:
            is_new = sender not in self._recent
            self._newcomers_in_a_row = self._newcomers_in_a_row + 1 if is_new else 0
            self._recent.append(sender)
        if sender != self._shown:
            is_inside_a_frame = self._refused[0] == sender and self._refused[1] < place
            if is_inside_a_frame or not self._may_take_over(sender, host, now - self._heard_at):
                self._refused = sender, place
                raise Rival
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

    def admit(self, packet: Levels, now: float) -> None:
        """Raises `Dropped` unless the packet's source owns the universe, or takes it over."""
        owner = self._owners.get(packet.universe)
        if owner and now - owner.heard_at >= SENDER_TIMEOUT:
            owner = None
        if owner and owner.source == packet.source:
            if is_stale(packet.sequence, owner.sequence):
                raise Dropped("out of order")
            since = owner.since
        else:
            since = self._start_of(packet.source, now)
            if owner and packet.priority < owner.priority:
                raise Dropped("lower priority")
            # Two that start together may each have got some universes. The first gets them all.
            if owner and packet.priority == owner.priority and since >= owner.since:
                raise Rival
        self._owners[packet.universe] = _Owner(
            packet.source, packet.priority, packet.sequence, now, since
        )
        if packet.terminated:
            del self._owners[packet.universe]

    def has_others_from(self, source: object, universe: int) -> bool:
        """Whether `source` owns any universe but this one."""
        return any(one.source == source for key, one in self._owners.items() if key != universe)

    def _start_of(self, source: bytes, now: float) -> float:
        own = (one for one in self._owners.values() if one.source == source)
        return min((one.since for one in own if now - one.heard_at < SENDER_TIMEOUT), default=now)
