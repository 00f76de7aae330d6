"""The short way to test a design."""

import math
import time
from collections.abc import Iterable

import numpy as np
from amaranth import Elaboratable, Signal, Value
from amaranth.hdl import ValueLike
from amaranth.lib import data, wiring
from numpy.typing import ArrayLike

from ws2812.arguments import Number, closest_name, exact
from ws2812.pixel import Stream

from ..checking.pulses import LATCH
from ..progress import announce
from ..waveform import Waveform
from .choice import ENGINES
from .simulation import Simulation

# Past this many cycles, compiling takes less time than it saves.
_LONG_RUN = 100_000
_QUIET_SECONDS = 0.001
# The longest frame, 65536 RGBW pixels at 400 kbit/s, takes 5.3 s.
_PATIENCE_SECONDS = 11
# What each engine gets through in a few seconds.
_WAIT_CYCLES = {"amaranth": _LONG_RUN, "wasm": 10_000_000, "compiled": 132_000_000}
# More than any of our cores holds.
_FRAMES_IN_FLIGHT = 4


class _TooSlowError(Exception):
    """A run that looked short is not."""


def simulate(
    design: Elaboratable,
    clock: Number,
    frames: Iterable[ArrayLike] = (),
    *,
    seconds: Number | None = None,
    engine: str = "auto",
    pin: ValueLike | str | None = None,
) -> list[Waveform]:
    """Runs `design` from power-on, and returns a waveform for each bit of its `pin`.

    `pin` is a signal or a member's name; by default `dout`, or else the design's only output.
    `frames` are fed to its pixel stream `i` as fast as it takes them; a frame is a sequence of
    (red, green, blue) or (red, green, blue, white). The run ends after `seconds`, or by default
    once the frames are in and the pins have been still for a millisecond. `engine` is as for
    `Simulation`, except that "auto" does not compile for a short run.

    >>> [pin] = simulate(Driver(timing), 12e6, [[(255, 0, 0)]])
    >>> check(pin, chips.COMMON).frames[0].wire.hex()
    '00ff00'
    """
    frames = list(frames)
    stream: Stream | None = getattr(design, "i", None) if frames else None
    if frames and stream is None:
        raise ValueError("frames need a pixel stream named i, and the design has none")
    words = [pack_frame(frame, stream.payload) for frame in frames] if stream else []
    if not words and seconds is None:
        raise ValueError("give frames to send, or the number of seconds to run for")
    rate, engine = exact(clock, "the clock"), closest_name(engine, ENGINES, "engine")
    cycles = None if seconds is None else round(exact(seconds, "seconds") * rate)
    expected = cycles or (_QUIET_SECONDS + 30e-6 * sum(map(len, words))) * rate
    on_trial = engine == "auto" and expected <= _LONG_RUN

    name, pins = find_pins(design, pin)
    simulation = Simulation(
        design,
        clock,
        inputs={"valid": stream.valid, "pixel": stream.payload} if stream else {},
        outputs={name: pins, **({"i.ready": stream.ready} if stream else {})},
        engine="amaranth" if on_trial else engine,
    )
    try:
        _Run(simulation, name, cycles, on_trial).play(words)
    except _TooSlowError:
        simulation._power_on("auto")
        _Run(simulation, name, cycles, False).play(words)
    return simulation.waveforms(name)


def find_pins(design: object, pin: ValueLike | str | None = None) -> tuple[str, Value]:
    """The name and the signal of a design's LED pins."""
    if pin is not None and not isinstance(pin, str):
        return getattr(pin, "name", "pin"), Value.cast(pin)
    if hasattr(design, pin or "dout"):
        return pin or "dout", Value.cast(getattr(design, pin or "dout"))
    members = design.signature.members if hasattr(design, "signature") else {}
    outputs = [n for n in members if members[n].is_port and members[n].flow == wiring.Out]
    outputs = outputs or [n for n, value in vars(design).items() if isinstance(value, Signal)]
    if pin is None and len(outputs) == 1:
        return find_pins(design, outputs[0])
    raise ValueError(
        f"the design has no pin named {pin or 'dout'}; "
        f"its outputs are {', '.join(outputs) or 'none'}"
    )


class _Run:
    def __init__(
        self, simulation: Simulation, pins: str, cycles: int | None, on_trial: bool
    ) -> None:
        self._simulation, self._pins = simulation, pins
        self._cycles, self._on_trial = cycles, on_trial
        self._patience = max(math.ceil(_PATIENCE_SECONDS * simulation.clock), cycles or 0)
        self._wait = min(max(_WAIT_CYCLES[simulation.engine], cycles or 0), self._patience)

    def play(self, frames: list[np.ndarray]) -> None:
        simulation, announced = self._simulation, -math.inf
        for number, frame in enumerate(frames, 1):
            if time.monotonic() - announced > 1:
                announce(f"Simulating frame {number} of {len(frames)} ({simulation.engine} engine)")
                announced = time.monotonic()
            self._feed(frame)
        if frames:
            simulation.drive(0, valid=0)
        if self._cycles is None:
            self._wait_until_still()
        else:
            simulation.drive(max(0, self._cycles - simulation.cycle))

    def _feed(self, pixels: np.ndarray) -> None:
        simulation, since = self._simulation, self._simulation.cycle
        while (taken := simulation._play(self._wait, "i.ready", valid=1, pixel=pixels)) < len(
            pixels
        ):
            self._end_trial()
            pixels, since = pixels[taken:], simulation.cycle - self._wait if taken else since
            if self._still_for() >= self._wait or self._is_hopeless(since):
                raise TimeoutError(
                    f"the stream i was not ready for {simulation.cycle - since:,} cycles. "
                    f"If the design is only that slow, give the number of seconds to run for"
                )

    def _wait_until_still(self) -> None:
        simulation, fed = self._simulation, self._simulation.cycle
        quiet = step = math.ceil(_QUIET_SECONDS * simulation.clock)
        while (still := min(self._still_for(), simulation.cycle - fed)) < quiet:
            if simulation.cycle - fed > _LONG_RUN:
                self._end_trial()
            if self._is_hopeless(fed):
                raise TimeoutError(
                    "the pins never fall still; give the number of seconds to run for"
                )
            # Ever longer steps, so that looking back over a long run does not take longer than it.
            simulation.drive(step - still)
            step = max(quiet, (simulation.cycle - fed) // 4)

    def _is_hopeless(self, since: int) -> bool:
        """Whether the pins have been busy for longer than any frame, or with frame after frame."""
        waited = self._simulation.cycle - since
        if waited < self._wait:
            return False
        line = self._simulation.waveforms(self._pins)[0]
        rests = np.diff(line.edges[line.edges >= since]) * float(line.tick * 10**9) >= LATCH
        return waited >= self._patience or int(rests.sum()) > _FRAMES_IN_FLIGHT

    def _still_for(self) -> int:
        lines = self._simulation.waveforms(self._pins)
        return self._simulation.cycle - max(int(line.edges.max(initial=0)) for line in lines)

    def _end_trial(self) -> None:
        if self._on_trial:
            raise _TooSlowError


def pack_frame(frame: ArrayLike, payload: data.View) -> np.ndarray:
    pixels = np.asarray(frame)
    names = [name for name in ("red", "green", "blue", "white") if name in payload.shape().members]
    if pixels.ndim != 2 or pixels.shape[1] != len(names) or not len(pixels):
        raise ValueError(
            f"a frame is one or more pixels of ({', '.join(names)}), not of shape {pixels.shape}"
        )
    most = (1 << len(payload.red)) - 1
    if pixels.dtype.kind not in "iu" or pixels.min() < 0 or pixels.max() > most:
        raise ValueError(f"a pixel's channels are whole numbers from 0 to {most}")
    words = np.zeros(len(pixels), np.int64)
    for name, channel in zip(names, pixels.T, strict=True):
        words |= channel.astype(np.int64) << payload.shape()[name].offset
    words[-1] |= 1 << payload.shape()["last"].offset
    return words
