"""A `Netlist` is the one record of a design that simulation, proof and the build all take."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ws2812 import Chip, InputError, Timing
from ws2812.arguments import Number, argument, closest_name, exact
from ws2812.attributes import BAUD, FRAMES
from ws2812.frame.spec import Summary
from ws2812.limits import DEFAULT_BAUD

from .. import Waveform
from ..checking.checker import Reports
from ..checking.report import Report
from ..circuits.circuit import Circuit, Pad
from ..circuits.gate_level import GateLevel
from ..circuits.library import Library, Oscillator
from ..engines.choice import ENGINES
from ..engines.stimulus import Changes, Settings, Stimulus, changes_of, fitted
from ..links import spi_steps, tpm2, uart_steps
from ..progress import ticking
from ..verdict import Verdict
from .flash import Flash
from .inputs import Input, find_input, lines_of_inputs
from .leds import LedPin, marked
from .simulation import CircuitSimulation

#: SPI may be this many times as fast as the design's clock: a pixel then takes 14 cycles.
SPI_RATIO = Fraction(5, 3)
MAX_SECONDS = 60
# Vendors' examples rest for 0.1 s before their first frame, and our longest frame takes 2 s.
_LONG_WAIT, _LONGEST_FRAME = Fraction(1, 5), Fraction(2)
# A UART sends so many in about 10 ms.
_FED_PIXELS = 320
UNJUDGED_LED = (
    "an LED core drives it, but only the pins of dout can be judged. Make it a bit of dout"
)
# Four pixels in which every bit of a channel is both 0 and 1.
_FIRST_PIXELS = bytes.fromhex("ff0000 00ff00 0000ff 5aa53c")
# Covers Amaranth's power-on reset, which is 100 µs at most.
_POWER_ON_SECONDS = 110e-6
# For a design with no frame buffer to say so.
_USUAL_BOOT_CYCLES, _USUAL_FRAME_SECONDS = 1100, 0.002
_MOST_FRAMES = 12


@dataclass(frozen=True)
class Netlist:
    """This is a design as `elaborate` has read it.

    Each of `leds` has a `name`, an `order`, whether it is `inverted`, and a `clock` with `hertz`
    and `tolerance`, or None if that is not known. `inputs` are those that can be set, by name.
    The other fields are internal.
    """

    leds: Sequence[LedPin]
    inputs: Mapping[str, Input]
    #: The pins are judged against this chip, or with none, against the one that fits best.
    chip: Chip | None
    #: The timing that the design was offered, and whether it can take one. An Amaranth design can,
    #: and one in Verilog has fixed counts.
    offered_timing: Timing
    takes_timing: bool
    #: Yosys builds the design from these files, of which `top.ys` is the script.
    files: Mapping[str, str | bytes]
    library: Library
    oscillators: Mapping[str, Oscillator]
    #: The design before synthesis, in cells on words and in gates with its resets left idle.
    word_level: Circuit
    gates: GateLevel
    #: The inputs that reset the design when they leave their idle level.
    resets: Sequence[str]
    #: The members of its UART or SPI link.
    link: tuple[str, ...]
    #: The pad of each other output that has a pin.
    outputs: Mapping[str, Pad]
    #: The inputs that have no pin.
    unconnected: Sequence[str]
    #: The outputs that one of our cores drives, and that are not among the `leds`.
    unjudged_leds: Sequence[str]
    flash: Flash | None
    #: The modules with no source, whose outputs are among the `inputs`.
    blackboxes: Sequence[str]
    #: What was guessed in reading the design, and what else a proof takes for granted of its ports.
    assumptions: Sequence[str]
    port_assumptions: Sequence[str]

    @cached_property
    def timing(self) -> Timing:
        """These are the first pin's cycle counts, at the clock that it really has.

        If the pin does not come straight from one of our cores, they are the counts that the design
        was offered, which it may not have used.
        """
        led = self.leds[0]
        if led.clock is None:
            return self.offered_timing
        real = {"clock": led.clock.hertz, "tolerance": led.clock.tolerance}
        return replace(self.offered_timing, **real, **led.counts or {})  # type: ignore[arg-type]

    @property
    def has_known_timing(self) -> bool:
        """This is true if `timing` has the first pin's real counts."""
        return bool(self.leds[0].clock and self.leds[0].counts)

    @property
    def spi_clock(self) -> Fraction:
        """This is the fastest SPI clock, with the oscillator at its slowest."""
        return min(self.timing.clock * (1 - self.timing.tolerance) * SPI_RATIO, Fraction(40e6))

    @cached_property
    def stores(self) -> list[Summary]:
        return [Summary(**facts) for _, facts in marked(self.word_level.logic, FRAMES)]

    @property
    def baud(self) -> int | None:
        return next((rate for _, rate in marked(self.word_level.logic, BAUD)), None)

    @property
    def dither(self) -> tuple[int, float] | None:
        """This gives the bits that any dithering adds, and the refreshes a second."""
        dithered = (store for store in self.stores if store.dither_bits)
        return next(((store.dither_bits, store.refresh_rate) for store in dithered), None)

    @property
    def clock_warnings(self) -> list[str]:
        unknown = [
            f"The clock of {led.name} cannot be worked out: {led.obstacle}."
            for led in self.leds
            if led.clock is None
        ]
        return unknown + [
            f"{cell} can reload the FPGA, even in the middle of a pulse. That is not simulated."
            for cell in self.word_level.reloads.values()
        ]

    @cached_property
    def floating(self) -> list[str]:
        """The LED pins read these inputs from a pad that the design itself may drive or release."""
        circuit, nets = self.gates.circuit, self.gates.aig.nets
        cone = set(self.gates.cone_of(*(led.pad for led in self.leds)))
        read = {net for net in circuit.outside.values() if nets.get(net, 0) >> 1 in cone}
        return [name for name, one in self.inputs.items() if read & one.levels(circuit, 0).keys()]

    @property
    def tied(self) -> list[str]:
        """A build has left these members at their initial values."""
        return [name for name in self.unconnected if name not in self.inputs]

    def against(self, chip: Chip | None) -> "Netlist":
        """Returns this netlist with its LED pins judged by `chip`, if one is given."""
        return replace(self, leds=[led.against(chip) for led in self.leds]) if chip else self

    def held(self, values: Mapping[str, int] | None) -> dict[str, int]:
        """Checks the values of inputs that never change, and returns them by their full names."""
        held = {}
        for typed, value in (values or {}).items():
            name = find_input(typed, self.inputs, self.tied)
            held[name] = fitted(name, value, len(self.inputs[name].pads))
        return held

    def stimulus(self, inputs: Settings | None, seconds: Fraction | None = None) -> Stimulus:
        """Checks the user's settings for a run of `seconds`, and returns each input's changes."""
        end = MAX_SECONDS - 1 if seconds is None else checked_seconds(seconds)
        stimulus: dict[str, Changes] = {}
        for typed, setting in (inputs or {}).items():
            name = find_input(typed, self.inputs, self.tied)
            if name in stimulus:
                raise InputError(f"{name} is set under two names")
            stimulus[name] = changes_of(name, setting, len(self.inputs[name].pads), end)
            if (last := stimulus[name].times.max(initial=0)) >= end:
                raise InputError(f"{name} changes at {last:g} s, when the simulation is over")
        return stimulus

    def simulate(
        self,
        seconds: Number,
        *,
        inputs: Settings | None = None,
        engine: str = "auto",
        until_lit: bool = False,
        feed_link: bool = False,
    ) -> dict[str, Waveform]:
        """Runs from power-on, and returns a `ws2812_sim.Waveform` for each pin, by name.

        The LED pin is named `dout`, several are `dout0`, `dout1` and so on, and those of Verilog
        have their ports' names. After them comes each bit of the `inputs` that were set. An unknown
        clock raises `NoVerdictError`.

        Parameters:
            seconds: How long to run.
            inputs: For each input by name, a value, a list of (seconds, value), or a `Waveform` to
                follow. A pressed button is 1, whatever its pin's polarity.
            engine: As for `ws2812_sim.Simulation`.
            until_lit: If no frame has latched in `seconds`, it runs for up to 2.2 s more.
            feed_link: Sends random frames to the design's UART or SPI, unless `inputs` drive that.
        """
        if self.blackboxes:
            raise InputError(
                f"a black box cannot be simulated: give the source of {self.blackboxes[0]}"
            )
        length, engine = checked_seconds(seconds), closest_name(engine, ENGINES, "engine")
        stimulus = dict(self.stimulus(inputs, length))
        if feed_link and not stimulus.keys() & set(self.link):
            frames = traffic(self, spi_clock=self.spi_clock, most_pixels=_FED_PIXELS)
            stimulus |= {name: one.where(one.times < length) for name, one in frames.items()}

        def run(seconds: Fraction) -> dict[str, Waveform]:
            seconds = min(seconds, Fraction(MAX_SECONDS))
            simulation = CircuitSimulation(self, self.word_level, stimulus, seconds, engine)
            with ticking(f"Simulating {float(seconds):g} s ({simulation.engine} engine)"):
                lines = simulation.lines_until(seconds)
            return {led.name: replace(lines[led.name], name=led.signal) for led in self.leds}

        lines = run(length)
        if until_lit and any(map(_is_waiting, self.check(lines).values())):
            lines = run(length + _LONG_WAIT)
            if self.check(lines).verdict is Verdict.INCONCLUSIVE:
                lines = run(length + _LONG_WAIT + _LONGEST_FRAME)
        return lines | lines_of_inputs(stimulus, self.inputs, lines[self.leds[0].name])

    def check(self, lines: Mapping[str, Waveform]) -> Reports:
        """Gives a `ws2812_sim.Report` for each LED pin among the `lines` from `simulate`.

        A pin is read in its own colour order and polarity, and must pass at both ends of its
        clock's tolerance. The result is a dictionary by name, which is true only if all pass.
        """
        return Reports({led.name: led.judged(lines[led.name], self.chip) for led in self.leds})

    def warnings(self, inputs: Settings | None = None) -> list[str]:
        """Says in sentences what a simulation with these `inputs` takes for granted."""
        are_set = self.stimulus(inputs)
        unset = [
            f"The input {name} stays at its initial value. Give it others with "
            f"{argument('inputs')}."
            for name in self.unconnected
            if name not in are_set and name not in self.resets
        ]
        released = [
            f"While the pad {name} is released, it is taken to be {self.inputs[name].idle}. Give "
            f"it another level with {argument('inputs')}."
            for name in self.floating
            if name not in are_set
        ]
        presets = [
            f"Each frame is judged against the preset that it fits, of {names}. The table and a "
            f"preview are for the first frame's."
            for names in dict.fromkeys(", ".join(led.preset_names) for led in self.leds)
            if names
        ]
        return [*unset, *released, *presets, *self.clock_warnings]


def _is_waiting(report: Report) -> bool:
    """A pin is waiting if it has not started to send, or has sent no wrong bit and latched none."""
    return len(report.waveform.edges) <= 2 or report.verdict is Verdict.INCONCLUSIVE


def checked_seconds(seconds: Number) -> Fraction:
    length = exact(seconds, "the number of seconds")
    if not 0 < length <= MAX_SECONDS:
        raise InputError(f"{argument('seconds')} must be above 0 and at most {MAX_SECONDS}")
    return length


def traffic(netlist: Netlist, *, spi_clock: Fraction, most_pixels: int) -> Stimulus:
    """Makes TPM2 frames of random pixels for a design's link, spaced so that each one is shown."""
    if not netlist.link:
        return {}
    store = next(iter(netlist.stores), None)
    boot = store.boot_cycles if store else _USUAL_BOOT_CYCLES
    now = _POWER_ON_SECONDS + boot / float(netlist.timing.clock)
    size = 3 * min(store.pixels, most_pixels) if store else 0
    times, levels = [], []
    for number in range(_MOST_FRAMES):
        pixels = _FIRST_PIXELS + np.random.default_rng(number).bytes(max(size - 12, 0))
        frame = tpm2(pixels)
        if "rx" in netlist.link:
            lengths, steps = uart_steps(frame, 1 / (netlist.baud or DEFAULT_BAUD))
        else:
            lengths, steps = spi_steps(frame, float(1 / spi_clock))
        times.append(now + np.cumsum(lengths) - lengths)
        levels.append(steps)
        now += max(math.fsum(lengths), 1 / store.refresh_rate if store else 0) * 1.02
        now += 0 if store else _USUAL_FRAME_SECONDS
    moments = np.concatenate(times)
    return {
        name: Changes(moments, np.concatenate([steps[name] for steps in levels]).astype(np.uint64))
        for name in levels[0]
    }
