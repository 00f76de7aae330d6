"""`simulate` is the short way to test a design: it feeds frames in, and gives the pins back."""

import math
import time
from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np
from amaranth import Elaboratable, Value
from amaranth.hdl import ValueLike
from amaranth.lib import data
from numpy.typing import ArrayLike

from ws2812.arguments import InputError, Number, exact
from ws2812.pixel import Stream

from ..checking.pulses import LATCH
from ..circuits.members import input_member, led_members
from ..progress import announce
from ..waveform import Waveform
from .choice import engine_for
from .simulation import Simulation
from .stimulus import Settings, changes_of

_QUIET_SECONDS, _PIXEL_SECONDS = 0.001, 30e-6
# The longest frame, 65536 RGBW pixels at 400 kbit/s, takes 5.3 s.
_PATIENCE_SECONDS = 11
# What each engine gets through in a few seconds.
_WAIT_CYCLES = {"amaranth": 100_000, "wasm": 10_000_000, "compiled": 132_000_000}
# More than any of our cores holds.
_FRAMES_IN_FLIGHT = 4


def simulate(
    design: Elaboratable,
    clock: Number,
    frames: Iterable[ArrayLike] = (),
    *,
    seconds: Number | None = None,
    inputs: Settings | None = None,
    clocks: Mapping[str, Number] | None = None,
    engine: str = "auto",
    pin: ValueLike | str | None = None,
) -> list[Waveform]:
    """Runs `design` from power-on, and returns a waveform for each bit of its `pin`.

    Parameters:
        design, clock, clocks, engine: As for `Simulation`. "auto" does not compile a short run.
        frames: These are fed to the pixel stream `i` as fast as it takes them. A frame is a
            sequence of (red, green, blue) or (red, green, blue, white).
        seconds: How long to run. By default the run ends once the frames are in, the last input
            has changed, and the pins have been still for a millisecond.
        inputs: For members by name, a value or a list of (seconds, value).
        pin: A signal or a member's name. The default is `dout`, or else the only output.

    Example:
        >>> [pin] = simulate(Driver(timing), 12e6, [[(255, 0, 0)]])
        >>> check(pin, chips.COMMON).frames[0].wire.hex()
        '00ff00'
    """
    frames, inputs = list(frames), inputs or {}
    stream: Stream | None = getattr(design, "i", None) if frames else None
    if frames and stream is None:
        raise InputError("frames need a pixel stream named i, and the design has none")
    words = [pack_frame(frame, stream.payload) for frame in frames] if stream else []
    if not words and seconds is None:
        raise InputError("give frames to send, or the number of seconds to run for")
    rate = exact(clock, "the clock")
    cycles = None if seconds is None else round(exact(seconds, "seconds") * rate)
    expected = cycles or (_QUIET_SECONDS + _PIXEL_SECONDS * sum(map(len, words))) * rate

    if pin is None or isinstance(pin, str):
        [(name, pins)] = led_members(design, [pin] if pin else ()).items()
    else:
        name, pins = getattr(pin, "name", "pin"), Value.cast(pin)
    driven: dict[str, ValueLike] = {f"set {one}": input_member(design, one) for one in inputs}
    simulation = Simulation(
        design,
        clock,
        inputs=driven | ({"valid": stream.valid, "pixel": stream.payload} if stream else {}),
        outputs={name: pins, **({"i.ready": stream.ready} if stream else {})},
        clocks=clocks,
        engine=engine_for(engine, float(expected), is_exact=cycles is not None),
    )
    last_change = 0.0
    for member, setting in inputs.items():
        width = len(Value.cast(driven[f"set {member}"]))
        changes = changes_of(member, setting, width, seconds or _PATIENCE_SECONDS)
        last_change = max(last_change, changes.times.max(initial=0))
        simulation._schedule(f"set {member}", changes)
    _Feeder(simulation, name, cycles, math.ceil(last_change * rate)).play(words)
    return simulation.waveforms(name)


class _Feeder:
    """This feeds frames into a simulation, and runs for `cycles` or until the pins are still."""

    def __init__(
        self, simulation: Simulation, pins: str, cycles: int | None, last_change: int
    ) -> None:
        self._simulation, self._pins = simulation, pins
        self._cycles, self._last_change = cycles, last_change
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
            simulation.drive(max(0, self._last_change - simulation.cycle))
            self._wait_until_still()
        else:
            simulation.drive(max(0, self._cycles - simulation.cycle))

    def _feed(self, pixels: np.ndarray) -> None:
        simulation, since = self._simulation, self._simulation.cycle
        offer = partial(simulation._play, self._wait, "i.ready", valid=1)
        while (taken := offer(pixel=pixels)) < len(pixels):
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
            if self._is_hopeless(fed):
                raise TimeoutError(
                    "the pins never fall still; give the number of seconds to run for"
                )
            # Ever longer steps, so that looking back over a long run does not take longer than it.
            simulation.drive(step - still)
            step = max(quiet, (simulation.cycle - fed) // 4)

    def _is_hopeless(self, since: int) -> bool:
        """Tells whether the pins have been busy for too long to be sending a single frame."""
        waited = self._simulation.cycle - since
        if waited < self._wait:
            return False
        line = self._simulation.waveforms(self._pins)[0]
        rests = np.diff(line.edges[line.edges >= since]) * float(line.tick * 10**9) >= LATCH
        return waited >= self._patience or int(rests.sum()) > _FRAMES_IN_FLIGHT

    def _still_for(self) -> int:
        lines = self._simulation.waveforms(self._pins)
        return self._simulation.cycle - max(int(line.edges.max(initial=0)) for line in lines)


def pack_frame(frame: ArrayLike, payload: data.View) -> np.ndarray:
    pixels = np.asarray(frame)
    names = [name for name in ("red", "green", "blue", "white") if name in payload.shape().members]
    if pixels.ndim != 2 or pixels.shape[1] != len(names) or not len(pixels):
        raise InputError(
            f"a frame is one or more pixels of ({', '.join(names)}), not of shape {pixels.shape}"
        )
    most = (1 << len(payload.red)) - 1
    if pixels.dtype.kind not in "iu" or pixels.min() < 0 or pixels.max() > most:
        raise InputError(f"a pixel's channels are whole numbers from 0 to {most}")
    words = np.zeros(len(pixels), np.int64)
    for name, channel in zip(names, pixels.T, strict=True):
        words |= channel.astype(np.int64) << payload.shape()[name].offset
    words[-1] |= 1 << payload.shape()["last"].offset
    return words
