"""This puts a bitstream on its board, with the platform's own programmer."""

import os
import subprocess
import traceback
from pathlib import Path

import serial
from amaranth.build.run import LocalBuildProducts
from amaranth_boards.blackice import BlackIcePlatform
from amaranth_boards.blackice_ii import BlackIceIIPlatform

from ws2812 import InputError
from ws2812_sim.tools import MissingToolError, ToolError

from ..catalogue.boards import Board

_INSTALL = {
    "iceprog": "install IceStorm (Debian: apt install fpga-icestorm)",
    "dfu-util": "install dfu-util (Debian: apt install dfu-util)",
    "openFPGALoader": "install it (Debian: apt install openfpgaloader)",
    "tinyprog": "run: pip install tinyprog",
    "icesprog": "build it from the tools folder of the iCESugar repository, wuxx/icesugar",
    "iCEburn": "install iceBurn, from the repository davidcarne/iceBurn",
}


def program(board: Board, bitstream: Path) -> None:
    ready = f"The bitstream is ready in {bitstream}"
    if isinstance(board.platform, BlackIcePlatform | BlackIceIIPlatform):
        return _send_to_blackice(bitstream, ready)
    try:
        board.platform.toolchain_program(LocalBuildProducts(str(bitstream.parent)), "top")
    except NotImplementedError:
        raise MissingToolError(
            f"{board.name} has no programmer of its own; write its flash with an external one, "
            f"such as iceprog and an FTDI cable. {ready}"
        ) from None
    except FileNotFoundError as error:
        name = _missing_program(error)
        hint = _INSTALL.get(Path(name).stem, "install it, or put it on the PATH")
        raise MissingToolError(f"{name} is not installed; {hint}. {ready}") from None
    except subprocess.CalledProcessError as error:
        raise ToolError(
            f"{error.cmd[0]} failed ({error.returncode}); is the board plugged in? {ready}"
        ) from None


def _missing_program(error: FileNotFoundError) -> str:
    """On Windows the error names no file, but the call that failed has the command."""
    calls = (frame.f_locals.get("args") for frame, _ in traceback.walk_tb(error.__traceback__))
    commands = (words[0] for words in calls if isinstance(words, list | tuple) and words)
    return str(error.filename or next(commands, "the board's programmer"))


def _send_to_blackice(bitstream: Path, ready: str) -> None:
    """Sends the bitstream raw. The platform's own copy to a terminal would alter every newline."""
    if not (name := os.environ.get("BLACKICE_PORT")):
        raise InputError(
            f"a BlackIce is programmed through a serial port, and any device could be on one. Set "
            f"the variable BLACKICE_PORT to the board's, such as /dev/ttyACM0. {ready}"
        )
    try:
        with serial.Serial(name, 115200, write_timeout=60) as port:
            port.write(bitstream.read_bytes())
            port.flush()
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise ToolError(
            f"cannot program through {name} ({reason}); is the board plugged in, and is "
            f"BLACKICE_PORT right? {ready}"
        ) from None
