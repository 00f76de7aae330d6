"""This says how a command ends when it cannot go on."""

import json
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from ws2812 import InputError
from ws2812_boards.user_files import users_traceback
from ws2812_sim.tools import ToolError
from ws2812_sim.verdict import ExitStatus, JudgedError

#: A shell gives this status for a program that SIGPIPE has ended.
CLOSED_PIPE = 141

_OUR_BUG = "This is a bug in ws2812, and not a mistake of yours. Please report it with these lines."


class _Terminated(SystemExit):
    """SIGTERM has come."""


@contextmanager
def refusing_exits() -> Iterator[None]:
    """Refuses a `sys.exit` in a user's file, whose status 0 would look like a pass."""
    try:
        yield
    except _Terminated:
        raise
    except SystemExit as stop:
        place = traceback.extract_tb(stop.__traceback__)[-1]
        raise InputError(
            f"{place.filename} called sys.exit({stop.code!r}) on line {place.lineno}, before the "
            f'command was done. Put such code under `if __name__ == "__main__":`'
        ) from None


@contextmanager
def quiet_when_the_pipe_closes() -> Iterator[None]:
    """Ends as a shell expects on a closed pipe, which Typer would take for a failure."""
    try:
        yield
    except BrokenPipeError:
        _give_up_on_stdout()
        sys.exit(CLOSED_PIPE)


@contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    """Makes SIGTERM and a hang-up stop the tools and remove drafts, as Ctrl-C does."""

    def unwind(number: int, _frame: object) -> None:
        raise _Terminated(128 + number)

    with ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            for number in (one for one in signal.Signals if one.name in ("SIGTERM", "SIGHUP")):
                if signal.getsignal(number) is not signal.SIG_IGN:
                    undo.callback(signal.signal, number, signal.signal(number, unwind))
        yield


def report(error: Exception, *, as_json: bool) -> int:
    """Tells of `error`, and returns the exit status."""
    message = _message(error)
    is_known = isinstance(error, InputError | JudgedError | ToolError | OSError | MemoryError)
    is_amaranths = type(error).__module__.startswith("amaranth")
    if theirs := users_traceback(error):
        text = theirs.rstrip()
    elif is_known or is_amaranths:
        text = f"error: {message}"
    else:
        text = "".join(traceback.format_exception(error)) + _OUR_BUG
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)
    try:
        print(json.dumps({"error": message}) + "\n" if as_json else "", end="", flush=True)
    except OSError:
        _give_up_on_stdout()
    return error.status if isinstance(error, JudgedError) else ExitStatus.REFUSED


def _message(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "the memory has run out; try a smaller file, or fewer pixels or frames"
    if isinstance(error, OSError) and error.strerror:
        return (
            f"{os.fsdecode(error.filename)}: {error.strerror}" if error.filename else error.strerror
        )
    return str(error)


def _give_up_on_stdout() -> None:
    """Closes standard output for good, or Python would try to flush it again, and complain."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
