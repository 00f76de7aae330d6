"""What an engine does: play steps into a design, and log how its outputs change."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

#: Steps are timed in this fraction of a cycle, so that a second clock can be unrelated.
SUBCYCLES = 1 << 16
WORD_BITS = 64
#: How many clocks may each make the next within one instant.
MAX_RIPPLE = 256

Words = NDArray[np.uint64]


class Engine(Protocol):
    #: Cycles run so far, and the outputs during the last of them.
    cycle: int
    outputs: int

    def play(self, inputs: Words, durations: Words, until: int) -> tuple[int, Words]:
        """Applies each input word for its duration, or with `until`, up to and including the first
        cycle in which one of those output bits is high.

        Returns how many steps ended as asked, and a (cycle, outputs) row for each change.
        It stops at a step whose duration runs out before `until`.
        """
