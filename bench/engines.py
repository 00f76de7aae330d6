"""Simulation speed"""

import shutil
import tempfile
import time
from contextlib import chdir
from pathlib import Path

import numpy as np

from ws2812 import Driver, Timing
from ws2812_sim import Simulation

from .process import run_ours

_PLASMA = Path(__file__).resolve().parents[1] / "examples/plasma.py"
_COMMANDS = (
    "sim random --lanes 16 --pixels 1024",
    "sim --design plasma.py:Plasma --seconds 3 --matrix 16x16 --serpentine --preview plasma.gif",
    "build icebreaker --verify --seconds 1",
)


def _cycles_per_second(engine: str, pixels: int) -> float:
    """A `Driver` kept busy with random pixels, with every edge recorded."""
    driver = Driver(Timing.solve(12e6))
    simulation = Simulation(
        driver,
        12e6,
        inputs={"valid": driver.i.valid, "pixel": driver.i.payload},
        outputs={"ready": driver.i.ready, "dout": driver.dout},
        engine=engine,
    )
    words = np.random.default_rng(0).integers(0, 2**24, pixels)
    began = time.perf_counter()
    simulation.drive(10_000, until="ready", valid=1, pixel=words)
    return simulation.cycle / (time.perf_counter() - began)


def main() -> None:
    for engine, pixels in (("amaranth", 500), ("wasm", 20_000), ("compiled", 100_000)):
        rate = _cycles_per_second(engine, pixels)
        print(f"Driver, {engine} engine: {rate / 1e6:.3g} M cycles/s, {rate / 12e6:.3g} x 12 MHz")
    for command in _COMMANDS:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            shutil.copy(_PLASMA, folder)
            seconds, _ = run_ours(*command.split(), statuses=(0,))
        print(f"ws2812 {command}: {seconds:.1f} s with compiling", flush=True)
