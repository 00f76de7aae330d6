"""The short way to test a design."""

import math
import time
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ws2812.arguments import Number, exact

from ..progress import announce
from ..waveform import Waveform
from .simulation import Simulation, choose_engine

# Past this many cycles, compiling takes less time than it saves.
_LONG_RUN = 100_000
_QUIET_SECONDS = 0.001
# The longest frame, 65536 RGBW pixels at 400 kbit/s, takes 5.3 s.
_PATIENCE_SECONDS = 11


def simulate(
    design: Any,
    clock: Number,
    frames: Iterable[ArrayLike] = (),
    *,
    seconds: Number | None = None,
    engine: str = "auto",
) -> list[Waveform]:
    """Runs `design` from power-on, and returns a waveform for each bit of its `dout`.

    `frames` are fed to its pixel stream `i` as fast as it takes them; a frame is a sequence of
    (red, green, blue) or (red, green, blue, white). The run ends after `seconds`, or by default
    once the frames are in and the pins have been still for a millisecond. `engine` is as for
    `Simulation`, except that "auto" does not compile for a short run.
    """
    words = [_pack(frame, design.i.payload) for frame in frames]
    if not words and seconds is None:
        raise ValueError("give frames to send, or the number of seconds to run for")
    rate = exact(clock, "the clock")
    expected = seconds if seconds is not None else _QUIET_SECONDS + 30e-6 * sum(map(len, words))
    simulation = Simulation(
        design,
        clock,
        inputs={"valid": design.i.valid, "pixel": design.i.payload} if words else {},
        outputs={"dout": design.dout, **({"ready": design.i.ready} if words else {})},
        engine=choose_engine(engine, long_run=expected * rate > _LONG_RUN),
    )

    patience = math.ceil(_PATIENCE_SECONDS * rate)
    announced = -math.inf
    for number, frame in enumerate(words, 1):
        if time.monotonic() - announced > 1:
            announce(f"Simulating frame {number} of {len(words)} ({simulation.engine} engine)")
            announced = time.monotonic()
        simulation.drive(patience, until="ready", valid=1, pixel=frame)
    if words:
        simulation.drive(0, valid=0)
    if seconds is not None:
        simulation.drive(max(0, round(exact(seconds, "seconds") * rate) - simulation.cycle))
    else:
        _run_until_still(simulation, math.ceil(_QUIET_SECONDS * rate), patience)
    return simulation.waveforms("dout")


def _run_until_still(simulation: Simulation, quiet: int, patience: int) -> None:
    deadline = simulation.cycle + patience
    while simulation.cycle < deadline:
        try:
            simulation.drive(quiet, until="dout")
        except TimeoutError:
            return
        simulation.drive(quiet // 4)
    raise TimeoutError("the pins never fall still; give the number of seconds to run for")


def _pack(frame: ArrayLike, payload: Any) -> np.ndarray:
    pixels = np.asarray(frame)
    names = [name for name in ("red", "green", "blue", "white") if name in payload.shape().members]
    if pixels.ndim != 2 or pixels.shape[1] != len(names) or not len(pixels):
        raise ValueError(
            f"a frame is one or more pixels of ({', '.join(names)}), not of shape {pixels.shape}"
        )
    if pixels.dtype.kind not in "iu" or pixels.min() < 0 or pixels.max() > 255:
        raise ValueError("a pixel's channels are whole numbers from 0 to 255")
    words = np.zeros(len(pixels), np.int64)
    for name, channel in zip(names, pixels.T, strict=True):
        words |= channel.astype(np.int64) << payload.shape()[name].offset
    words[-1] |= 1 << payload.shape()["last"].offset
    return words
