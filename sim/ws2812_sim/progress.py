"""This tells whoever listens which long step is under way."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

#: The command line shows each step; a library stays quiet.
listener: ContextVar[Callable[[str], None]] = ContextVar("listener", default=lambda step: None)


def announce(step: str) -> None:
    listener.get()(step)


@contextmanager
def ticking(step: str) -> Iterator[None]:
    """Announces `step`, and again every few seconds with the time that it has taken."""
    tell, over = listener.get(), threading.Event()

    def tick() -> None:
        seconds = 0
        while not over.wait(5):
            seconds += 5
            tell(f"{step} ({seconds} s)")

    tell(step)
    threading.Thread(target=tick, daemon=True).start()
    try:
        yield
    finally:
        over.set()
