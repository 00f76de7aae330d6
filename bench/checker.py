"""`ws2812 check` beside sigrok-cli's decoder and pywellen's loader, as whole processes"""

import os
import shutil
import statistics
import sys
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

from .process import run, run_ours

_CAPTURE = "ws2812b_neopixel24_6mhz.sr"
_LOAD = (
    "import pywellen, sys; [len(var.signal) for var in pywellen.Waveform(sys.argv[1]).all_vars()]"
)


def _median(once: Callable[[], tuple[float, float]]) -> tuple[float, float]:
    runs = [once() for _ in range(5)]
    return statistics.median(one[0] for one in runs), max(one[1] for one in runs)


def _check(path: Path) -> tuple[float, float]:
    return _median(lambda: run_ours("check", path, statuses=(1, 3)))


def _as_vcd(capture: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        dump = Path(folder, "capture.vcd")
        run("sigrok-cli", "-i", capture, "-O", "vcd", "-o", dump)
        seconds, memory = _check(dump)
        theirs, _ = _median(lambda: run(sys.executable, "-c", _LOAD, dump))
        print(
            f"As a VCD of {dump.stat().st_size / 1e6:.0f} MB: {seconds:.2f} s, {memory:.0f} MB, "
            f"{seconds / theirs:.1f} times the {theirs:.2f} s that pywellen takes to load it",
            flush=True,
        )


def _repeat(source: Path, target: Path, times: int) -> None:
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as new:
        count = sum(name.startswith("logic-1-") for name in old.namelist())
        for name in ("version", "metadata"):
            new.writestr(name, old.read(name))
        for number in range(times * count):
            new.writestr(f"logic-1-{number + 1}", old.read(f"logic-1-{number % count + 1}"))


def main() -> None:
    capture = Path(os.environ.get("WS2812_CAPTURES", "."), _CAPTURE)
    if not capture.exists():
        print(f"Skipped: set WS2812_CAPTURES to a folder with {_CAPTURE} from sigrok-dumps.")
        return
    seconds, memory = _check(capture)
    print(f"ws2812 check: {seconds:.2f} s, {memory:.0f} MB", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        _repeat(capture, Path(folder, "long.sr"), 10)
        long_seconds, long_memory = _check(Path(folder, "long.sr"))
    print(
        f"Ten times the length: {long_seconds:.2f} s ({long_seconds / seconds:.1f} x), "
        f"{long_memory:.0f} MB ({long_memory / memory:.1f} x)",
        flush=True,
    )
    if not shutil.which("sigrok-cli"):
        print("sigrok-cli is not installed.")
        return
    _as_vcd(capture)
    decoder = ["-P", "rgb_led_ws281x:din=DATA_IN", "-A", "rgb_led_ws281x=rgb"]
    theirs, their_memory = run("sigrok-cli", "-i", capture, *decoder)
    print(
        f"sigrok-cli: {theirs:.1f} s, {their_memory:.0f} MB, {theirs / seconds:.0f} times as long"
    )
