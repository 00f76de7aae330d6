"""Recognises packets that arrive twice, which would end a frame early or bring back old pixels.

Some senders repeat packets on purpose, and networks do it by accident. A sequence number alone does
not tell: many senders give all the packets of a frame one number, and some never change it.
"""

import math

# An E1.31 sequence number that is this far behind, or less, is that of a packet that came late.
_STALE = 19
# DDP has 15 numbers, so the last half of them cannot have come round again yet.
_RECENT_NUMBERS = 7
_MOST_PACKETS = 1024
# Seconds within which a copy follows its original, if the sender counts and if not.
_COUNTED, _UNCOUNTED = 0.1, 0.005


def is_stale(sequence: int, last: int) -> bool:
    """Whether an E1.31 sequence number repeats the `last` one, or is from shortly before it."""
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
