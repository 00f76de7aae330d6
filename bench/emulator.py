"""The emulated board with 256 pixels, against the wall clock"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from ws2812_host import Pixels

_SECONDS = 5


def _play(port: str, record: Path, rate: int) -> None:
    before, count = record.read_text().count("\n"), _SECONDS * rate
    with Pixels(port, 256) as strip:
        began = time.perf_counter()
        for number, frame in enumerate(np.random.default_rng(0).integers(0, 256, (count, 256, 3))):
            time.sleep(max(began + number / rate - time.perf_counter(), 0))
            strip[:] = frame
            strip.show()
    sent = time.time()
    time.sleep(3)
    shown, lag = record.read_text().count("\n") - before, record.stat().st_mtime - sent
    print(f"{rate} frames/s: {shown} of {count} shown, the last {lag * 1000:.0f} ms after sending")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        record = Path(folder, "frames.jsonl")
        command = [sys.executable, "-m", "ws2812_host", "emulate", "--pixels", "256"]
        with subprocess.Popen([*command, "--record", record], stdout=subprocess.PIPE) as board:
            assert board.stdout is not None
            try:
                port = board.stdout.readline().decode().strip()
                for rate in (30, 45):
                    _play(port, record, rate)
            finally:
                board.terminate()
                board.communicate()
