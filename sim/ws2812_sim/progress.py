"""Telling whoever listens what long step is under way."""

from collections.abc import Callable
from contextvars import ContextVar

#: The command line shows each step; a library stays quiet.
listener: ContextVar[Callable[[str], None]] = ContextVar("listener", default=lambda step: None)


def announce(step: str) -> None:
    listener.get()(step)
