"""This makes a function into a subcommand, with its options in groups and none dropped silently."""

import inspect
import sys
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import is_dataclass
from functools import partial, wraps
from pathlib import Path
from typing import Any

from typer import Context
from typer.core import TyperCommand

from ws2812.arguments import InputError, command_options
from ws2812_boards.user_files import file_of
from ws2812_sim.output import inputs
from ws2812_sim.tools import command_line

from .failures import quiet_when_the_pipe_closes, refusing_exits
from .terminal import reserving_stdout
from .timings import chip_was_named
from .values import recording_in

GROUPS = ("Options", "Your own design", "Clock", "Strip", "Panel", "Colour", "Link", "Output")
# The options that may name a file to read.
_INPUTS = (
    *("file", "image", "map", "chip", "against", "preset"),
    *("design", "board", "source", "constraints"),
)
# The option that stands for each argument which the API's messages name.
_OPTIONS = {"pins": "--pin", "inputs": "--set", "sources": "--source", "includes": "--include"}
_OPTIONS |= {"leds": "--led", "signals": "--signal", "blackboxes": "--blackbox"}
_OPTIONS |= {"parameters": "--param"}
_SAME_NAMES = (
    *("against", "board", "chip", "clock", "clock_port", "connect", "expect_pixels", "frames"),
    *("hold", "invert", "matrix", "order", "pixels", "reset", "rx", "sample_rate", "seconds"),
    *("threshold", "timescale", "tolerance", "top", "tx", "white"),
)
_OPTIONS |= {name: "--" + name.replace("_", "-") for name in _SAME_NAMES}


def flattened(run: Callable[..., None]) -> Callable[..., None]:
    """Wraps `run`, so that the fields of its dataclass parameters become options of their own."""
    flat = list(_options_of(run))

    @wraps(run)
    def command(**given: Any) -> None:
        sources = [given.get(name) for name in _INPUTS]
        sources += map(recording_in, given.get("settings") or ())
        is_reserved = given.get("json") or Path("-") in (given.get("output"), given.get("header"))
        with (
            quiet_when_the_pipe_closes(),
            refusing_exits(),
            _setting(command_options, _OPTIONS),
            _setting(chip_was_named, bool(given.get("chip") or given.get("preset"))),
            _setting(inputs, partial(_files_named_by, sources)),
            reserving_stdout() if is_reserved else nullcontext(),
        ):
            _called(run, given)

    vars(command)["__signature__"] = inspect.Signature(flat)
    command.__annotations__ = {option.name: option.annotation for option in flat}
    return command


def _options_of(function: Callable[..., object]) -> Iterator[inspect.Parameter]:
    for one in inspect.signature(function).parameters.values():
        if is_dataclass(one.annotation):
            yield from _options_of(one.annotation)  # type: ignore[arg-type]
        else:
            yield one.replace(kind=one.KEYWORD_ONLY)


def _called(function: Callable[..., object], given: dict[str, Any]) -> object:
    arguments = {}
    for name, one in inspect.signature(function).parameters.items():
        is_bundle = is_dataclass(one.annotation)
        arguments[name] = _called(one.annotation, given) if is_bundle else given[name]
    return function(**arguments)


def retyped(context: Context, *, leave_out: Collection[str]) -> str:
    """Returns the command line that gives the present command the same values again."""
    words = ["ws2812", str(context.info_name)]
    for option in context.command.params:
        given = context.params.get(str(option.name))
        if option.name in leave_out or given is None or given is False:
            continue
        flag = [] if option.param_type_name == "argument" else [option.opts[0]]
        for value in given if isinstance(given, list | tuple) else [given]:
            words += flag if value is True else [*flag, str(value)]
    return command_line(words)


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _rest, given = self.make_parser(ctx).parse_args(list(args))
        for option, times in Counter(given).items():
            if times > 1 and not option.multiple and not getattr(option, "is_flag", False):
                note = f"note: {option.opts[0]} is given {times} times, and the last one counts"
                print(note, file=sys.stderr)
        for name, value in values.items():
            if name == "pixels" and isinstance(value, list) and any("," in one for one in value):
                each = " ".join(f"--pixels {n}" for one in value for n in one.split(","))
                raise InputError(f"--pixels takes one number; repeat it for each lane: {each}")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {name: [] for name in ("Arguments", *GROUPS)}
        for option in self.get_params(ctx):
            usual = "Arguments" if option.param_type_name == "argument" else "Options"
            if record := option.get_help_record(ctx):
                sections[getattr(option, "rich_help_panel", None) or usual].append(record)
        for name, records in sections.items():
            if records:
                with formatter.section(name):
                    formatter.write_dl(records)


@contextmanager
def _setting(variable: ContextVar[Any], value: object) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def _files_named_by(options: Iterable[object]) -> Iterator[Path]:
    """Yields what no output may replace: these files, those in these folders, and loaded Python."""
    for given in options:
        for typed in filter(None, given if isinstance(given, list) else [given]):
            path = file_of(str(typed))
            yield from path.iterdir() if path.is_dir() else [path]
    loaded = (getattr(module, "__dict__", {}).get("__file__") for module in [*sys.modules.values()])
    yield from map(Path, filter(None, loaded))
