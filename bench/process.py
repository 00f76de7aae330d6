"""Timing whole processes."""

import os
import subprocess
import sys
import time
from pathlib import Path


def run(*command: str | Path, statuses: tuple[int, ...] = (0,)) -> tuple[float, float]:
    """Seconds, and the peak memory in MB."""
    began = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in statuses:
        raise RuntimeError(f"{command} ended with status {os.waitstatus_to_exitcode(status)}")
    return time.perf_counter() - began, usage.ru_maxrss / 1000


def run_ours(*arguments: str | Path, statuses: tuple[int, ...]) -> tuple[float, float]:
    return run(sys.executable, "-m", "ws2812_host", *arguments, statuses=statuses)


def shown(result: tuple[float, float]) -> str:
    return f"{result[0]:.1f} s, {result[1]:.0f} MB"
