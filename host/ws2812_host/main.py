"""The `ws2812` command."""

import json
import os
import sys
import warnings

import typer

from .commands import boards, build, check, chips, demo, emulate, export, send, sim, timing

app = typer.Typer(
    help="WS2812 LED gateware for iCE40 FPGAs: simulate it, check it, build it and drive it.",
    epilog="Exit status: 0 pass, 1 out of tolerance or failed build, 2 bad input, 3 inconclusive.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for module in (demo, timing, sim, build, export, check, send, emulate, boards, chips):
    app.command(module.__name__.rpartition(".")[2])(module.run)


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    # Checking a request builds components that are then thrown away.
    warnings.filterwarnings("ignore", message=".* created but never used")
    try:
        app(arguments, prog_name="ws2812")
    except (ValueError, OSError, RuntimeError) as error:
        print(f"error: {_message(error)}", file=sys.stderr)
        if "--json" in arguments:
            print(json.dumps({"error": _message(error)}))
        sys.exit(1 if isinstance(error, RuntimeError) else 2)


def _message(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{os.fsdecode(error.filename)}: {error.strerror}"
    return str(error)
