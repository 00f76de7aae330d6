"""This is the `ws2812` command. It loads only the module of the subcommand that was asked for."""

import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from ws2812 import __version__

from .cli import failures
from .cli.command import Command, flattened
from .cli.terminal import say

COMMANDS = (
    *("demo", "timing", "sim", "build", "export", "prove", "check"),
    *("send", "emulate", "bridge", "boards", "chips"),
)


def _say_version(asked: bool) -> None:
    if asked:
        with failures.quiet_when_the_pipe_closes():
            say(f"ws2812 {__version__}")
        raise typer.Exit


def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_say_version)
    ] = False,
) -> None:
    """WS2812 LED gateware for FPGAs: simulate it, check it, build it and drive it."""


def application(*names: str) -> typer.Typer:
    app = typer.Typer(
        callback=_before_any_command,
        epilog="Exit status: 0 pass, 1 failed check or build, 2 cannot be done, 3 inconclusive.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in names:
        run = import_module(f".commands.{name}", __package__).run
        app.command(name, cls=Command)(flattened(run))
    return app


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    # Checking a request builds components that are then thrown away.
    warnings.filterwarnings("ignore", message=".* created but never used")
    # Setting up the options of every command would take as long as a short check.
    app = application(*([name for name in arguments[:1] if name in COMMANDS] or COMMANDS))
    try:
        with failures.unwinding_on_sigterm():
            app(arguments, prog_name="ws2812")
    except Exception as error:
        sys.exit(failures.report(error, as_json="--json" in arguments))
    except SystemExit as stop:
        # Typer itself met the closed pipe, while it printed help.
        sys.exit(
            failures.CLOSED_PIPE if isinstance(stop.__context__, BrokenPipeError) else stop.code
        )
