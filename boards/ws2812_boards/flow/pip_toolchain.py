"""This lets Amaranth's own `platform.build()` use the tools from pip."""

import os
import re
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

from ws2812 import InputError
from ws2812_sim.tools import FROM_PIP, MissingToolError, command_for, is_installed, variable_for

from ..families.gowin import Gowin, up_to_date
from .timing_check import doubtful_holds

# Amaranth 0.5 gives these two the options of their old versions, so ours stand in for them.
_ADAPTERS = {"nextpnr-gowin": "nextpnr-himbaechel", "gowin_pack": "gowin_pack"}


def use_pip_toolchain() -> None:
    """Makes Amaranth's `platform.build()` use the tools from pip, for this process.

    It sets `YOSYS`, `NEXTPNR_ICE40` and the like for the tools that are installed. A variable that
    is set already stays as it is. Amaranth does not tell Gowin's tools the clock's frequency, so
    give `platform.build()` an argument such as `nextpnr_opts="--freq 27"` there.
    """
    scripts = {tool: f"yowasp-{tool}" for tool in FROM_PIP if tool not in _ADAPTERS.values()}
    scripts |= {tool: f"ws2812-{tool.replace('_', '-')}" for tool in _ADAPTERS}
    for tool, script in scripts.items():
        real = _ADAPTERS.get(tool, tool)
        if is_installed(real) and not os.environ.get(variable_for(tool)):
            owner = "amaranth-ws2812" if tool in _ADAPTERS else FROM_PIP[tool].module
            os.environ[variable_for(tool)] = _script(script, owner)


def nextpnr_gowin() -> int:
    if not any(word.startswith("--freq") for word in sys.argv):
        sys.exit(
            "error: timing would be checked at 12 MHz, whatever the clock is. Give "
            'platform.build() the real clock, as in nextpnr_opts="--freq 27".'
        )
    if "--json" in sys.argv[:-1]:
        netlist = Path(sys.argv[sys.argv.index("--json") + 1])
        try:
            netlist.write_text(Gowin().synthesised(netlist.read_text("utf-8")), "utf-8")
        except InputError as error:
            sys.exit(f"error: {error}")
    if "--timing-allow-fail" in sys.argv or "--log" not in sys.argv[:-1]:
        return _adapted("nextpnr-gowin")
    # nextpnr would fail for hold violations that are none, so its log is judged here.
    if status := _adapted("nextpnr-gowin", "--timing-allow-fail"):
        return status
    log = Path(sys.argv[sys.argv.index("--log") + 1]).read_text("utf-8", "replace")
    if re.search(r"(?m)^Warning: Max frequency.*FAIL", log) or doubtful_holds(log, Gowin()):
        sys.exit("error: timing is not met")
    return 0


def gowin_pack() -> int:
    return _adapted("gowin_pack")


def _adapted(old_tool: str, *more: str) -> int:
    tool, *arguments = up_to_date([old_tool, *sys.argv[1:], *more])
    return subprocess.call([*command_for(tool, own=False), *arguments])


def _script(name: str, distribution: str) -> str:
    """Finds a script where pip has recorded it, which need not be on the PATH."""
    recorded = (file for file in metadata.files(distribution) or () if file.stem == name)
    found = next((Path(file.locate()).resolve() for file in recorded), None)
    if path := (found and shutil.which(found)) or shutil.which(name):
        return str(path)
    raise MissingToolError(f"{name} is not installed; run: pip install {distribution}")
