"""The one value that simulation, proof and the build all take."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from ws2812 import Timing
from ws2812.arguments import Number, closest_name, exact
from ws2812.frame.spec import Summary
from ws2812.marks import BAUD, FRAMES
from ws2812.units import hertz

from .. import Report, Waveform
from ..engines.choice import ENGINES, start_harness
from ..engines.engine import SUBCYCLES
from ..engines.run import Run, Starter
from ..progress import ticking
from ..verdict import NoVerdictError
from .circuit import Circuit, Pad
from .clocks import Clocks
from .flash import Flash, with_flash
from .inputs import Input, Settings, Stimulus, stimulus_of
from .leds import Led, marked
from .library import Library
from .oscillator import Oscillator

#: SPI may be this many times as fast as the design's clock: a pixel then takes 14 cycles.
SPI_RATIO = Fraction(5, 3)
MAX_SECONDS = 60
STRAY = "an LED core drives it, but only the pins of dout can be judged. Make it a bit of dout"


@dataclass(frozen=True)
class Netlist:
    """A design as it was elaborated: get one from `elaborate`.

    Each of `leds` has a `name`, an `order`, whether it is `inverted`, and a `clock` with `hertz`
    and `tolerance`, or None if that is not known. `inputs` are those that can be set, by name.
    The other fields are internal.
    """

    leds: Sequence[Led]
    inputs: Mapping[str, Input]
    library: Library
    #: What the design was given.
    offered: Timing
    #: What Yosys builds it from: `top.ys` is the script.
    files: Mapping[str, str | bytes]
    oscillators: Mapping[str, Oscillator]
    source: Circuit
    #: The source in gates, and its clocks.
    gates: tuple[Circuit, Clocks]
    #: The input that resets the whole design, if there is one.
    reset: str | None
    link: tuple[str, ...] = ()
    outputs: Mapping[str, Pad] = field(default_factory=dict)
    loose: Sequence[str] = ()
    flash: Flash | None = None
    #: Other outputs that a core drives.
    strays: Sequence[str] = ()

    @cached_property
    def timing(self) -> Timing:
        """The first pin's cycle counts, at the clock that it really has."""
        led = self.leds[0]
        if led.clock is None:
            return self.offered
        real = {"clock": led.clock.hertz, "tolerance": led.clock.tolerance}
        return replace(self.offered, **real, **led.counts or {})  # type: ignore[arg-type]

    @property
    def spi_clock(self) -> Fraction:
        """The fastest SPI clock, with the oscillator at its slowest."""
        return min(self.timing.clock * (1 - self.timing.tolerance) * SPI_RATIO, Fraction(40e6))

    @cached_property
    def stores(self) -> list[Summary]:
        return [Summary(**facts) for _, facts in marked(self.source.logic, FRAMES)]

    @property
    def baud(self) -> int | None:
        return next((rate for _, rate in marked(self.source.logic, BAUD)), None)

    @property
    def dither(self) -> tuple[int, float] | None:
        """The bits that dithering adds, and the refreshes a second."""
        dithered = (store for store in self.stores if store.dither_bits)
        return next(((store.dither_bits, store.refresh_rate) for store in dithered), None)

    @property
    def clock_warnings(self) -> list[str]:
        warnings = []
        for led in self.leds:
            if led.clock is None:
                warnings.append(f"The clock of {led.name} cannot be worked out: {led.obstacle}.")
            elif led.counts and led.clock.hertz != self.offered.clock:
                rate, tolerance = led.clock.hertz, led.clock.tolerance
                real = Timing(rate, self.offered.chip, tolerance=tolerance, **led.counts)
                if not real.suits(real.chip):
                    warnings.append(
                        f"{led.name} runs at {hertz(rate, tolerance)}, where its cycle counts "
                        f"miss the windows of {real.chip.name}. Solve its Timing for that clock."
                    )
        return warnings

    def stimulus(self, inputs: Settings | None, seconds: Fraction | None = None) -> Stimulus:
        tied = [name for name in self.loose if name not in self.inputs]
        stimulus = stimulus_of(inputs or {}, self.inputs, tied)
        for name, changes in stimulus.items():
            if (last := changes.times.max(initial=0)) >= (seconds or MAX_SECONDS - 1):
                raise ValueError(f"{name} changes at {last:g} s, when the simulation is over")
        return stimulus

    def simulate(
        self, seconds: Number, *, inputs: Settings | None = None, engine: str = "auto"
    ) -> dict[str, Waveform]:
        """Runs from power-on, and returns a `ws2812_sim.Waveform` for each pin, by name.

        The LED pin is named `dout`. Several are named `dout0`, `dout1` and so on. After them comes
        each bit of the `inputs` that were set.

        `inputs` gives an input one value, or a list of (seconds, value) for its changes. A pressed
        button is 1, whatever its pin's polarity. An unknown clock raises `NoVerdictError`.
        """
        length = checked_seconds(seconds)
        stimulus = self.stimulus(inputs, length)
        start = partial(start_harness, engine=closest_name(engine, ENGINES, "engine"))
        lines: dict[str, Waveform] = {}
        for run in self.runs(self.source, stimulus, start, length):
            with ticking(f"Simulating {float(length):g} s ({run.engine} engine)"):
                run.until(length)
            lines |= run.waveforms()
        leds = {led.signal: replace(lines[led.name], name=led.signal) for led in self.leds}
        return leds | self._input_lines(stimulus, lines[self.leds[0].name])

    def check(self, lines: Mapping[str, Waveform]) -> dict[str, Report]:
        """Gives a `ws2812_sim.Report` for each LED pin among the `lines` from `simulate`.

        A pin is read in its own colour order and polarity, and must pass at both ends of its
        clock's tolerance.
        """
        return {led.signal: led.judged(lines[led.signal], self.timing.chip) for led in self.leds}

    def runs(
        self, circuit: Circuit, stimulus: Stimulus, start: Starter, seconds: Fraction
    ) -> list[Run]:
        """One for each oscillator that has LED pins. The first records the other outputs too.

        A flash holds only as much as can be read in `seconds`, since the rest is slow to compile.
        """
        if self.flash:
            circuit = with_flash(circuit, self.flash, math.ceil(seconds * self.timing.clock / 16))
        groups: dict[Oscillator, dict[str, Pad]] = {}
        for led in self.leds:
            groups.setdefault(self._oscillator_of(led), {})[led.name] = led.pad
        first = next(iter(groups.values()))
        first |= list(self.outputs.items())[: 64 - len(first)]
        return [Run(circuit, one, self.inputs, stimulus, groups[one], start) for one in groups]

    def _oscillator_of(self, led: Led) -> Oscillator:
        if led.clock is None:
            raise NoVerdictError(f"the clock of {led.name} cannot be worked out: {led.obstacle}")
        circuit, clocks = self.gates
        pin = clocks.gates.nets[circuit.output(led.pad)]
        for variable in clocks.gates.behind([pin], clocks.gates.causes):
            if variable in clocks.unknown:
                raise NoVerdictError(f"{led.name} cannot be simulated: {clocks.unknown[variable]}")
        return led.clock.oscillator

    def _input_lines(self, stimulus: Stimulus, like: Waveform) -> dict[str, Waveform]:
        lines = {}
        for name, changes in stimulus.items():
            cycles = np.rint(changes.times / float(like.tick) * SUBCYCLES) // SUBCYCLES
            ticks = np.unique(np.append(0, cycles)).astype(np.int64)
            ticks, width = ticks[ticks < like.end], len(self.inputs[name].pads)
            values = replace(changes, times=cycles).at(ticks, self.inputs[name].rest)
            for place in range(width):
                levels = (values >> np.uint64(place) & np.uint64(1)).astype(bool)
                own, edges = name + f"[{place}]" * (width > 1), ticks[1:][np.diff(levels)]
                lines[own] = replace(like, name=own, edges=edges, initial=bool(levels[0]))
        return lines


def checked_seconds(seconds: Number) -> Fraction:
    length = exact(seconds, "the number of seconds")
    if not 0 < length <= MAX_SECONDS:
        raise ValueError(f"`seconds` must be above 0 and at most {MAX_SECONDS}")
    return length


def reset_at_rest(circuit: Circuit, inputs: Mapping[str, Input], reset: str | None) -> dict:
    """The level of the net of the design's reset, if it has one, while that is left alone."""
    if reset is None:
        return {}
    one = inputs[reset]
    return {circuit.input(one.pads[0]): (one.rest ^ one.invert) & 1}
