"""The one value that simulation, proof and the build all take."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ws2812 import Chip, Timing
from ws2812.arguments import Number, closest_name, exact
from ws2812.frame.spec import Summary
from ws2812.marks import BAUD, FRAMES

from .. import Waveform
from ..checking.checker import Reports
from ..engines.choice import ENGINES
from ..engines.engine import WORD_BITS
from ..engines.run import Run
from ..progress import ticking
from ..verdict import NoVerdictError
from .circuit import Circuit, Pad
from .clocks import Clocks
from .flash import Flash, with_flash
from .inputs import Input, Settings, Stimulus, find_input, fitted, lines_of_inputs, stimulus_of
from .leds import Led, marked
from .library import Library
from .logic import Bit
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
    #: The source in gates, and its clocks while the resets are left alone.
    gates: tuple[Circuit, Clocks]
    #: The inputs that reset the design, when they leave their rest.
    resets: Sequence[str]
    link: tuple[str, ...] = ()
    outputs: Mapping[str, Pad] = field(default_factory=dict)
    loose: Sequence[str] = ()
    flash: Flash | None = None
    #: Other outputs that a core drives.
    strays: Sequence[str] = ()
    is_amaranth: bool = True
    #: The outputs that are taken to have no LEDs, where the `guesses` do not name them.
    unjudged: Sequence[str] = ()
    #: What was taken for granted in reading the design, in sentences.
    guesses: Sequence[str] = ()
    #: Whether the pins are judged against the chip that fits best.
    any_chip: bool = False

    @property
    def chip(self) -> Chip | None:
        return None if self.any_chip else self.offered.chip

    @cached_property
    def timing(self) -> Timing:
        """The first pin's cycle counts, at the clock that it really has.

        If the pin does not come straight from one of our cores, they are the counts that the design
        was offered, which it may not have used.
        """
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
        return [
            f"The clock of {led.name} cannot be worked out: {led.obstacle}."
            for led in self.leds
            if led.clock is None
        ]

    @property
    def reload_warnings(self) -> list[str]:
        return [
            f"{cell} can reload the FPGA, even in the middle of a pulse. That is not simulated."
            for cell in self.source.reloads.values()
        ]

    @cached_property
    def floating(self) -> list[str]:
        """The inputs that the LED pins read from a pad which the design itself may drive."""
        circuit, clocks = self.gates
        gates = clocks.gates
        pins = [gates.nets[circuit.output(led.pad)] for led in self.leds]
        cone = set(gates.behind(pins, gates.causes))
        read = {net for net in circuit.outside.values() if gates.nets.get(net, 0) >> 1 in cone}
        return [name for name, one in self.inputs.items() if read & one.levels(circuit, 0).keys()]

    @property
    def tied(self) -> list[str]:
        """The members that a build has left at their initial values."""
        return [name for name in self.loose if name not in self.inputs]

    def against(self, chip: Chip | None) -> "Netlist":
        """With the windows of `chip`, if there is one, for the pins that have presets too."""
        return replace(self, leds=[led.against(chip) for led in self.leds]) if chip else self

    def held(self, values: Mapping[str, int] | None) -> dict[str, int]:
        """The values of inputs that never change, under their proper names."""
        held = {}
        for typed, value in (values or {}).items():
            name = find_input(typed, self.inputs, self.tied)
            held[name] = fitted(name, value, len(self.inputs[name].pads))
        return held

    def stimulus(self, inputs: Settings | None, seconds: Fraction | None = None) -> Stimulus:
        end = seconds or MAX_SECONDS - 1
        stimulus = stimulus_of(inputs or {}, self.inputs, self.tied, end)
        for name, changes in stimulus.items():
            if (last := changes.times.max(initial=0)) >= end:
                raise ValueError(f"{name} changes at {last:g} s, when the simulation is over")
        return stimulus

    def simulate(
        self, seconds: Number, *, inputs: Settings | None = None, engine: str = "auto"
    ) -> dict[str, Waveform]:
        """Runs from power-on, and returns a `ws2812_sim.Waveform` for each pin, by name.

        The LED pin is named `dout`. Several are named `dout0`, `dout1` and so on. After them comes
        each bit of the `inputs` that were set.

        `inputs` gives an input one value, or a list of (seconds, value) for its changes, or a
        `Waveform` to follow. A pressed button is 1, whatever its pin's polarity. An unknown clock
        raises `NoVerdictError`.
        """
        length = checked_seconds(seconds)
        stimulus = self.stimulus(inputs, length)
        engine = closest_name(engine, ENGINES, "engine")
        runs = self.runs(self.source, stimulus, length, engine)
        with ticking(f"Simulating {float(length):g} s ({runs[0].engine} engine)"):
            lines = self.lines_until(runs, length)
        leds = {led.signal: replace(lines[led.name], name=led.signal) for led in self.leds}
        return leds | lines_of_inputs(stimulus, self.inputs, lines[self.leds[0].name])

    def check(self, lines: Mapping[str, Waveform]) -> Reports:
        """Gives a `ws2812_sim.Report` for each LED pin among the `lines` from `simulate`.

        A pin is read in its own colour order and polarity, and must pass at both ends of its
        clock's tolerance. The result is a dictionary by name, which is true only if all pass.
        """
        return Reports({led.signal: led.judged(lines[led.signal], self.chip) for led in self.leds})

    def runs(
        self, circuit: Circuit, stimulus: Stimulus, seconds: Fraction, engine: str = "auto"
    ) -> list[Run]:
        """Enough to record every output, each LED pin in the cycles of its own oscillator.

        A flash holds only as much as can be read in `seconds`, since the rest is slow to compile.
        """
        is_source = circuit is self.source
        if self.flash:
            circuit = with_flash(circuit, self.flash, math.ceil(seconds * self.timing.clock / 16))
        groups: dict[Oscillator, dict[str, Bit]] = {}
        for led in self.leds:
            nets = groups.setdefault(self._sampling_of(led), {})
            nets[led.name] = circuit.output(led.pad)
            for name in led.underruns if is_source else ():
                nets[f"{name} of {led.name}"] = circuit.logic.wires[name].bits[0]
        others = {name: circuit.output(pad) for name, pad in self.outputs.items()}
        groups[self._sampling_of(self.leds[0])] |= others
        runs = []
        for oscillator, nets in groups.items():
            for first in range(0, len(nets), WORD_BITS):
                some = dict(list(nets.items())[first : first + WORD_BITS])
                runs.append(Run(circuit, oscillator, self.inputs, stimulus, some, engine))
        return runs

    def lines_until(self, runs: Sequence[Run], seconds: Fraction) -> dict[str, Waveform]:
        """Takes the `runs` on to that time, and gives each output from power-on, by name."""
        lines: dict[str, Waveform] = {}
        for run in runs:
            run.until(seconds)
            lines |= run.waveforms()
        for led in self.leds:
            signals = (lines.pop(f"{name} of {led.name}", None) for name in led.underruns)
            if rises := [signal.edges[::2] for signal in signals if signal]:
                underruns = np.unique(np.concatenate(rises))
                lines[led.name] = replace(lines[led.name], underruns=underruns)
        return lines

    def _sampling_of(self, led: Led) -> Oscillator:
        """The pin's own oscillator, or a faster one if the pin can change between its edges."""
        if led.clock is None:
            raise NoVerdictError(f"the clock of {led.name} cannot be worked out: {led.obstacle}")
        circuit, clocks = self.gates
        pin = clocks.gates.nets[circuit.output(led.pad)]
        for variable in clocks.gates.behind([pin], clocks.gates.causes):
            if variable in clocks.unknown:
                raise NoVerdictError(f"{led.name} cannot be simulated: {clocks.unknown[variable]}")
        own, others = led.clock.oscillator, clocks.between_edges(pin)
        if not others:
            return own
        # A sample for each edge of its own clock, and two for each of another's.
        ratio = max(1 if one == own else math.ceil(2 * one.hertz / own.hertz) for one in others)
        return Oscillator(f"a multiple of {own.name}", 2 * ratio * own.hertz)


def checked_seconds(seconds: Number) -> Fraction:
    length = exact(seconds, "the number of seconds")
    if not 0 < length <= MAX_SECONDS:
        raise ValueError(f"`seconds` must be above 0 and at most {MAX_SECONDS}")
    return length
