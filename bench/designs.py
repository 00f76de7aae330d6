"""Whole designs, as `ws2812 build` reports them"""

import json
import subprocess
import sys
import tempfile

from ws2812_host.cli.terminal import table

_SERIAL = "icestick --design serial --pixels 256"
_COLOUR = "--gamma 2.2 --brightness 50% --max-current 2A"
_BUILDS = (
    "icebreaker",
    _SERIAL,
    f"{_SERIAL} {_COLOUR}",
    f"{_SERIAL} {_COLOUR} --dither",
    "icebreaker --design spi --lanes 16 --pixels 1024",
    "icebreaker --design spi --lanes 16 --pixels 64 --gamma 2.2 --dither",
)


def main() -> None:
    rows = []
    for arguments in _BUILDS:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "ws2812_host", "build", *arguments.split(), "--json"]
            done = subprocess.run(command, cwd=folder, capture_output=True, check=True)
        result = json.loads(done.stdout)
        speeds = ", ".join(f"{clock['fmax_mhz']:.1f} {clock['name']}" for clock in result["clocks"])
        rows.append([arguments, str(result["logic_cells"]), speeds])
    table(["Arguments", "LC", "Fmax, MHz"], rows, right=(1,))
