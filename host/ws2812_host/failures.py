"""How a command ends when it cannot go on."""

import json
import os
import re
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ws2812_boards.user_files import users_traceback
from ws2812_sim.verdict import JudgedError, Status

#: As a shell reports a program that SIGPIPE or SIGTERM has ended.
CLOSED_PIPE, TERMINATED = 141, 143

# The libraries name their own parameters, in backquotes.
_PARAMETER = re.compile(
    r"`(pins|pixels|rx|tx|white|chip|connect|seconds|inputs|board|invert|frames"
    r"|sources|includes|leds|reset|clock_port|hold|matrix|order)`"
)
_FLAGS = {
    "pins": "pin",
    "inputs": "set",
    "sources": "source",
    "includes": "include",
    "leds": "led",
    "clock_port": "clock-port",
}


class _Terminated(SystemExit):
    """SIGTERM has come."""


def with_flags(text: str) -> str:
    return _PARAMETER.sub(lambda name: f"--{_FLAGS.get(name[1], name[1])}", text)


@contextmanager
def refusing_exits() -> Iterator[None]:
    """Ending a command is not for a user's file to do: status 0 would look like a pass."""
    try:
        yield
    except _Terminated:
        raise
    except SystemExit as stop:
        place = traceback.extract_tb(stop.__traceback__)[-1]
        raise ValueError(
            f"{place.filename} called sys.exit({stop.code!r}) on line {place.lineno}, before the "
            f'command was done. Put such code under `if __name__ == "__main__":`'
        ) from None


@contextmanager
def quiet_when_the_pipe_closes() -> Iterator[None]:
    """Typer would take that for a failure, with status 1."""
    try:
        yield
    except BrokenPipeError:
        _give_up_on_stdout()
        sys.exit(CLOSED_PIPE)


@contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    """So that programs are stopped and drafts removed, as they are on Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def unwind(*_: object) -> None:
        raise _Terminated(TERMINATED)

    before = signal.signal(signal.SIGTERM, unwind)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def report(error: Exception, *, as_json: bool) -> int:
    """Tells of `error`, and returns the exit status."""
    message = _message(error)
    is_known = isinstance(error, JudgedError | ValueError | OSError | RuntimeError | MemoryError)
    is_amaranths = type(error).__module__.startswith("amaranth")
    if theirs := users_traceback(error):
        text = theirs.rstrip()
    elif is_known or is_amaranths:
        text = f"error: {message}"
    else:
        text = "".join(traceback.format_exception(error)).rstrip()
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)
    try:
        print(json.dumps({"error": message}) + "\n" if as_json else "", end="", flush=True)
    except OSError:
        _give_up_on_stdout()
    return error.status if isinstance(error, JudgedError) else Status.REFUSED


def _message(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "the memory has run out; try a smaller file, or fewer pixels or frames"
    if isinstance(error, OSError) and error.strerror:
        return (
            f"{os.fsdecode(error.filename)}: {error.strerror}" if error.filename else error.strerror
        )
    return with_flags(str(error))


def _give_up_on_stdout() -> None:
    """Python would try to flush it again on its way out, and complain."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
