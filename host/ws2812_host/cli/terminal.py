"""This prints text for people. Rich is loaded only when something is shown with it."""

import json
import os
import signal
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TextIO

from ws2812_sim.verdict import ExitStatus, Verdict

Json = dict[str, object]

_STYLES = {ExitStatus.OK: "green", ExitStatus.FAILED: "red", ExitStatus.NO_VERDICT: "yellow"}

_reserved: ContextVar[TextIO | None] = ContextVar("reserved", default=None)


def say(text: str = "", style: str = "") -> None:
    """Prints plain text: a signal's name may look like Rich's markup, or hold control codes."""
    text = "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    text = text.encode(encoding, "replace").decode(encoding)
    if style and sys.stdout.isatty():
        from rich.console import Console

        Console().print(text, style=style, markup=False, highlight=False, soft_wrap=True)
    else:
        print(text, flush=True)


def say_written(*paths: Path | None) -> None:
    for path in filter(None, paths):
        size = path.stat().st_size if path.is_file() else 0
        say(f"Wrote {path}" + f" ({size / 1e6:.0f} MB)" * (size >= 2e6))


def say_json(result: Json) -> None:
    print(json.dumps(result), file=result_stream(), flush=True)


def result_stream() -> TextIO:
    """Returns the real standard output, even while that is reserved."""
    return _reserved.get() or sys.stdout


@contextmanager
def reserving_stdout() -> Iterator[None]:
    """Sends all else that is printed, by a user's file or a program too, to standard error."""
    with ExitStack() as undo:
        stream: TextIO = sys.stdout
        stream.flush()
        if stream is sys.__stdout__:
            stream = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
            undo.callback(_restore_stdout, stream)
            os.dup2(2, 1)
        undo.callback(_reserved.reset, _reserved.set(stream))
        undo.enter_context(redirect_stdout(sys.stderr))
        yield


def _restore_stdout(saved: TextIO) -> None:
    sys.stdout.flush()
    os.dup2(saved.fileno(), 1)
    with suppress(OSError):  # It has been flushed, and any failure of that raised.
        saved.close()


def style_of(verdict: Verdict) -> str:
    return _STYLES[verdict.status]


def say_verdict(verdict: Verdict, detail: str = "") -> None:
    say(f"Verdict: {verdict}{detail}", f"bold {style_of(verdict)}")


def table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], right: Sequence[int] = ()
) -> None:
    """Prints columns that are never cut or wrapped, so that they can be searched and pasted."""
    lines = [headings, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for number, line in enumerate(lines):
        cells = (
            cell.rjust(width) if column in right else cell.ljust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        doubts = (one for one in Verdict if one.status and line[-1].endswith(one))
        say("  ".join(cells).rstrip(), next(map(style_of, doubts), "") if number else "bold")


def listed(pins: Sequence[str]) -> str:
    """Lists pins by name. A long run of lanes is given by its ends."""
    is_run = len(pins) > 4 and list(pins) == [f"dout{lane}" for lane in range(len(pins))]
    return f"{pins[0]} to {pins[-1]}" if is_run else ", ".join(pins)


def stop_event() -> threading.Event:
    """Returns an event that Ctrl-C and SIGTERM set, so that a command can end with totals."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop


@contextmanager
def showing_progress() -> Iterator[None]:
    """Shows long steps on standard error: by a spinner on a terminal, or else a line each."""
    from rich.console import Console
    from rich.text import Text

    from ws2812_sim.progress import listener

    console = Console(stderr=True)
    with console.status("") as spinner:

        def show(step: str) -> None:
            if console.is_terminal:
                spinner.update(Text(step))
            else:
                print(f"{step}...", file=sys.stderr, flush=True)

        token = listener.set(show)
        try:
            yield
        finally:
            listener.reset(token)
