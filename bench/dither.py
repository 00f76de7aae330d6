"""Dithering, measured at the pins: 16 lanes of 64 at 12 MHz, gamma 2.2"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from ws2812_host.cli.terminal import table


def _row(picture: Path, level: int, *dither: str) -> list[str]:
    options = ["--lanes", "16", "--gamma", "2.2", "--brightness", str(level), "--frames", "2"]
    command = [sys.executable, "-m", "ws2812_host", "sim", picture, *options, *dither, "--json"]
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    pattern = 2 ** result.get("dither_bits", 0)
    lanes = [
        [list(bytes.fromhex(frame["wire"])) for frame in line["frames"][-pattern:]]
        for line in result["lines"]
    ]
    means = np.mean(lanes, axis=1).reshape(4, 256, 3)
    error = np.abs(means - (255 * (np.arange(256) / 255) ** 2.2 * (level + 1) / 256)[:, None]).max()
    ramp = means[0, :, 0]
    return [
        f"{(level + 1) / 256:.0%}",
        "yes" if dither else "no",
        f"{result['frame_rate']:.1f}",
        str(len(set(ramp))),
        "yes" if (np.diff(ramp) >= 0).all() else "NO",
        f"{error:.4f}",
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        picture = Path(folder, "greys.png")
        Image.fromarray(np.arange(1024).astype(np.uint8).reshape(16, 64)).save(picture)
        rows = [
            _row(picture, level, *dither) for dither in ([], ["--dither"]) for level in (255, 63)
        ]
    headings = ["Brightness", "Dither", "Refreshes/s", "Levels", "Monotonic", "Worst error, steps"]
    table(headings, rows, right=(2, 3, 5))
