"""`ws2812 check` beside sigrok-cli's decoder, as whole processes"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

_CAPTURE = "ws2812b_neopixel24_6mhz.sr"


def _run(*command: str | Path) -> tuple[float, float]:
    """Seconds, and the peak memory in MB."""
    began = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 1, 3):
        raise RuntimeError(f"{command} could not read the capture")
    return time.perf_counter() - began, usage.ru_maxrss / 1000


def _check(path: Path) -> tuple[float, float]:
    runs = [_run(sys.executable, "-m", "ws2812_host", "check", path) for _ in range(5)]
    return statistics.median(run[0] for run in runs), max(run[1] for run in runs)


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
    decoder = ["-P", "rgb_led_ws281x:din=DATA_IN", "-A", "rgb_led_ws281x=rgb"]
    theirs, their_memory = _run("sigrok-cli", "-i", capture, *decoder)
    print(
        f"sigrok-cli: {theirs:.1f} s, {their_memory:.0f} MB, {theirs / seconds:.0f} times as long"
    )
