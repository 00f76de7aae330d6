"""This puts the pieces of frames that arrive together into whole frames.

A sender that marks the ends of its frames is believed. For one that does not, a frame ends when
its last byte arrives, when the pieces start over, or when they stop coming. Pieces may come from
the front to the back, or from the back to the front.
"""

from collections.abc import Callable

#: Seconds after which a sender is gone: E1.31's figure.
SENDER_TIMEOUT = 2.5

# Seconds without a piece that end a frame. The first one may yet turn out to be marked.
_QUIET, _FIRST_QUIET = 0.03, 0.25
# Seconds after which a mark with nothing new sends the frame again, so that boards do not blank.
_REPEAT = 1
# Frames without a mark, after which a sender is taken to have stopped marking.
_MISSED_MARKS = 3
# Seconds. A frame's pieces follow each other more closely than this.
_PAUSE = 0.005


class Assembler:
    """Calls `publish` with each frame of `size` bytes. Bytes that do not come again are kept.

    `reached` is where the sender's frames end, as far as is known. While `must_be_marked` is set,
    a sender whose marks have stopped is not followed, and its last marked frame stays.
    """

    def __init__(self, size: int, publish: Callable[[bytes], None]) -> None:
        self._canvas, self._shown, self._publish = bytearray(size), bytes(size), publish
        self._published_at = self._written_at = -SENDER_TIMEOUT
        self._is_dirty = False
        self._forget()

    def _forget(self) -> None:
        self.reached, self.must_be_marked = 0, False
        self._marks = self._is_known = self._is_whole = False
        self._is_backwards = self._last_was_first = False
        self._missed = self._last_start = self._last_end = self._top = 0

    @property
    def is_inside_a_frame(self) -> bool:
        """This tells whether a frame has begun, and its usual last piece has not come."""
        is_at_end = self._last_start == 0 if self._is_backwards else self._top >= self.reached
        return self._is_dirty and not is_at_end

    @property
    def has_lost_its_marks(self) -> bool:
        return self._marks and self._missed >= _MISSED_MARKS

    def write(self, start: int, data: bytes, now: float) -> None:
        """Takes a piece of a frame. `data` must lie inside the frame."""
        self._learn_direction(start, start + len(data), now)
        starts_over = start >= self._last_start if self._is_backwards else start <= self._last_start
        if self._is_dirty and starts_over:
            self._missed += 1
            if self.has_lost_its_marks and not self.must_be_marked:
                self._marks = False
            elif self.has_lost_its_marks and now - self._published_at > _REPEAT:
                self._published_at = now
                self._publish(self._shown)
            if not self._marks:
                self._is_known = True
                self._end_frame(now)
        self._is_whole = start == 0 or (
            self._is_dirty and self._is_whole and start == self._last_end
        )
        self._canvas[start : start + len(data)] = data
        self._last_start, self._last_end = start, start + len(data)
        self._top = max(self._last_end, self._top * self._is_dirty)
        self._is_dirty, self._written_at = True, now
        ends = (len(self._canvas), self.reached)
        is_last = start == 0 if self._is_backwards else self._last_end in ends
        if is_last and not self._marks and (self._is_known or self._is_whole):
            self._end_frame(now)

    def _learn_direction(self, start: int, end: int, now: float) -> None:
        """Learns which way the pieces run, from the first two after a pause."""
        is_first = now - self._written_at >= _PAUSE or not self._last_end
        if self._last_was_first and not is_first:
            if start > self._last_start:
                self._is_backwards = False
            elif end == self._last_start and not self._is_known:
                self._is_backwards = True
        self._last_was_first = is_first

    def mark(self, now: float) -> None:
        self._marks, self._missed = True, 0
        if self._is_dirty or (self.reached and now - self._published_at > _REPEAT):
            self._end_frame(now)

    def expect_marks(self, expected: bool, now: float) -> None:
        """Follows a sender that has changed its habit. What it has sent so far stands."""
        if expected and self._is_dirty:
            self._end_frame(now)
        self._marks, self._is_known = expected, True

    def wake_time(self) -> float | None:
        """Returns when `wake` is next needed."""
        if self._marks or not self._is_dirty:
            return None
        return self._written_at + (_QUIET if self._is_known else _FIRST_QUIET)

    def wake(self, now: float) -> None:
        if (due := self.wake_time()) is not None and now >= due:
            self._end_frame(now)

    def sender_left(self, now: float) -> None:
        """Of a marked frame that was left unfinished, nothing is shown."""
        is_finished = not self._marks or (self._is_whole and self._last_end >= self.reached)
        if self._is_dirty and is_finished and not self.has_lost_its_marks:
            self._end_frame(now)
        self.start_again()

    def start_again(self) -> None:
        """Drops the frame under way, and all that was learnt of the sender."""
        self._canvas[:], self._is_dirty = self._shown, False
        self._forget()

    def _end_frame(self, now: float) -> None:
        self.reached = max(self.reached, self._top)
        self._shown, self._is_dirty, self._published_at = bytes(self._canvas), False, now
        self._publish(self._shown)
