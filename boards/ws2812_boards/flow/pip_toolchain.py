"""Amaranth's own `platform.build()`, with the tools from pip."""

import os
import shutil
from importlib import metadata
from pathlib import Path

from ws2812_sim.toolchain.programs import FROM_PIP, MissingToolError, variable_for


def use_pip_toolchain() -> None:
    """Sets `YOSYS`, `NEXTPNR_ICE40`, `ICEPACK` and `ICEUNPACK` for this process, unless set."""
    for tool, (module, _function) in FROM_PIP.items():
        if not os.environ.get(variable_for(tool)):
            os.environ[variable_for(tool)] = _script(f"yowasp-{tool}", module)


def _script(name: str, distribution: str) -> str:
    """pip records where it put a script, which need not be on the PATH."""
    recorded = (file for file in metadata.files(distribution) or () if file.stem == name)
    found = next((Path(file.locate()).resolve() for file in recorded), None)
    if path := (found and shutil.which(found)) or shutil.which(name):
        return str(path)
    raise MissingToolError(f"{name} is not installed; run: pip install {distribution}")
