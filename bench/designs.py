"""Whole designs, as `ws2812 build` reports them"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from ws2812_host.cli.terminal import table

_SERIAL = "icestick --design serial --pixels 256"
_COLOUR = "--gamma 2.2 --brightness 50% --max-current 2A"
_BUILDS = (
    "icebreaker",
    "icebreaker --design small.py:Status",
    "icebreaker --design small.py:Ramp",
    "icebreaker --design 40.gif --serpentine",
    "icebreaker --design 900.gif --serpentine",
    "icebreaker --design five --serpentine --connect next=button:0",
    "icestick --design selftest --pixels 100",
    _SERIAL,
    f"{_SERIAL} {_COLOUR}",
    f"{_SERIAL} {_COLOUR} --dither",
    "icebreaker --design spi --lanes 16 --pixels 1024",
    "icebreaker --design spi --lanes 16 --pixels 64 --gamma 2.2 --dither",
    "colorlight-5a75b-v8 --lanes 48 --pixels 60",
    "colorlight-5a75b-v8 --design serial --lanes 48 --pixels 384 --baud 2500000",
)


def _write_inputs(folder: Path) -> None:
    """Frames of 16 x 16 in 200 colours, with two different delays."""
    shutil.copy(Path(__file__).with_name("small.py"), folder)
    random = np.random.default_rng(0)
    palette = random.bytes(600)
    images = list(map(Image.fromarray, random.integers(0, 200, (900, 16, 16), np.uint8)))
    for image in images:
        image.putpalette(palette)
    for count in (40, 900):
        delays = [40, 50] * (count // 2)
        images[0].save(
            folder / f"{count}.gif", save_all=True, append_images=images[1:count], duration=delays
        )
    (folder / "five").mkdir()
    for start in range(0, 40, 8):
        first, *others = images[start : start + 8]
        path = folder / f"five/{start}.gif"
        first.save(path, save_all=True, append_images=others, duration=[40, 50] * 4)


def main() -> None:
    rows = []
    for arguments in _BUILDS:
        with tempfile.TemporaryDirectory() as folder:
            _write_inputs(Path(folder))
            command = [sys.executable, "-m", "ws2812_host", "build", *arguments.split(), "--json"]
            done = subprocess.run(command, cwd=folder, capture_output=True, check=True)
        result = json.loads(done.stdout)
        speeds = ", ".join(f"{clock['fmax_mhz']:.1f} {clock['name']}" for clock in result["clocks"])
        rows.append([arguments, str(result["logic_cells"]), speeds])
    table(["Arguments", "LC", "Fmax, MHz"], rows, right=(1,))
