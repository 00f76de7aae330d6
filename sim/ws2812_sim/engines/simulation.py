"""A `Simulation` drives and records the signals of an Amaranth design, on any engine."""

import warnings
from collections.abc import Mapping
from fractions import Fraction

import numpy as np
from amaranth import Cat, ClockSignal, Elaboratable, Signal, Value
from amaranth.hdl import ValueLike
from numpy.typing import ArrayLike

from ws2812.arguments import InputError, Number, closest_name, count, exact
from ws2812.limits import DEFAULT_BAUD

from ..circuits.rtlil import Wrapped, simulating
from ..links import uart_steps
from ..waveform import Waveform
from .choice import ENGINES, refuse_unreliable_outputs, start_design
from .engine import SUBCYCLES, WORD_BITS
from .run import Run, bit_names
from .stimulus import Changes, Schedule


class Simulation:
    """Drives a design's inputs and records its outputs, cycle by cycle from power-on.

    Parameters:
        design: An elaboratable that runs in the `sync` domain.
        clock: That domain's frequency in Hz.
        inputs, outputs: Each maps names of your choice to signals, with up to 64 bits in all.
            `ResetSignal()` may be an input.
        clocks: The frequency of each other clock domain, by its name. No output may be in those.
        engine: "compiled", "wasm" or "amaranth". With "auto" it is the compiled one wherever that
            can run the design, and else "wasm".

    Example:
        >>> reset = ResetCounter(timing)
        >>> simulation = Simulation(reset, 12e6, inputs={}, outputs={"done": reset.done})
        >>> simulation.drive(10_000, until="done")
        >>> simulation.read("done")
        1
    """

    def __init__(
        self,
        design: Elaboratable,
        clock: Number,
        *,
        inputs: Mapping[str, ValueLike],
        outputs: Mapping[str, ValueLike],
        clocks: Mapping[str, Number] | None = None,
        engine: str = "auto",
    ) -> None:
        self.clock = _frequency(clock)
        clocks = clocks or {}
        clock_inputs = {f"the clock of {domain}": ClockSignal(domain) for domain in clocks}
        self._inputs = _Fields({**clock_inputs, **inputs}, "input")
        self._outputs = _Fields(outputs, "output")
        token = simulating.set(True)
        try:
            stimulus = {"stimulus": (self._inputs.packed, self._inputs.init)}
            wrapped = Wrapped(design, stimulus, {"probe": self._outputs.packed}, domains=clocks)
        finally:
            simulating.reset(token)
        rates = dict(enumerate(map(_frequency, clocks.values())))
        if wrapped.vendor_cells or rates:
            refuse_unreliable_outputs(wrapped, rates.keys())
        if cells := ", ".join(wrapped.vendor_cells):
            text = f"{cells} cannot be simulated, so its outputs will not change"
            warnings.warn(text, stacklevel=2)
        self._word = self._inputs.init
        started = start_design(wrapped, closest_name(engine, ENGINES, "engine"))
        self._run = Run(started, Schedule(self.clock, self._word, clocks=rates))
        self.engine = started.name

    @property
    def cycle(self) -> int:
        """This counts the cycles that have run."""
        return self._run.engine.cycle

    def drive(
        self, cycles: ArrayLike = 1, /, *, until: str | None = None, **values: ArrayLike
    ) -> None:
        """Sets inputs, and runs for `cycles`, which need not be whole. Others keep their values.

        Given sequences, it takes a step for each entry. With `until`, a step ends after the first
        cycle in which that output is high, as a stream's transfer does; if that takes more than
        `cycles`, it raises `TimeoutError`.
        """
        limits = np.broadcast_arrays(np.atleast_1d(cycles), *map(np.asarray, values.values()))[0]
        finished = self._play(cycles, until, **values)
        if finished < limits.size:
            raise TimeoutError(f"{until} stayed low for {limits[finished]} cycles")

    def _play(self, cycles: ArrayLike, until: str | None, /, **values: ArrayLike) -> int:
        """Does what `drive` does, and returns how many of the steps ended in time."""
        steps = np.broadcast_arrays(np.atleast_1d(cycles), *map(np.asarray, values.values()))
        if not steps[0].size:
            return 0
        if steps[0].ndim != 1 or steps[0].min() < 0:
            raise InputError(
                "cycles and values must be numbers or flat sequences, and not negative"
            )
        words = np.full(len(steps[0]), self._word, np.uint64)
        for name, column in zip(values, steps[1:], strict=True):
            offset, width = self._inputs.place(name)
            if column.min() < 0 or int(column.max()) >> width:
                raise InputError(f"a value for {name} does not fit its {width} bits")
            words &= ~np.uint64(self._inputs.mask(name))
            words |= column.astype(np.uint64) << np.uint64(offset)
        durations = np.rint(steps[0].astype(float) * SUBCYCLES).astype(np.uint64)
        awaited = self._outputs.mask(until) if until else 0

        finished = self._run.play(words, durations, awaited)
        self._word = int(words[min(finished, len(words) - 1)])
        return finished

    def send_bytes(self, name: str, data: bytes, baud: int = DEFAULT_BAUD) -> None:
        """Sends `data` as a UART would, 8N1, on the input `name`, and runs until it is over."""
        cycles, levels = uart_steps(
            data, float(self.clock / count(baud, "the baud rate", 1, 10**9))
        )
        self.drive(cycles, until=None, **{name: levels["rx"]})

    def read(self, name: str) -> int:
        """Returns an output's value in the last cycle that ran."""
        offset, _ = self._outputs.place(name)
        return (self._run.engine.outputs & self._outputs.mask(name)) >> offset

    def waveforms(self, name: str) -> list[Waveform]:
        """Returns a waveform for each bit of an output: `name`, or `name0`, `name1` and so on."""
        offset, width = self._outputs.place(name)
        return self._run.waveforms(bit_names(name, width), offset)

    def forget(self) -> None:
        """Drops what has been recorded, so that a long run does not fill the memory."""
        self._run.forget()

    def _schedule(self, name: str, changes: Changes) -> None:
        """Has an input follow these `changes` from now on."""
        offset, width = self._inputs.place(name)
        self._run.schedule.levels |= {offset + n: changes.bit(n) for n in range(width)}


def _frequency(clock: Number) -> Fraction:
    if (hertz := exact(clock, "the clock")) <= 0:
        raise InputError(f"the clock must be above zero, not {clock}")
    return hertz


class _Fields:
    """This packs named signals side by side into one word."""

    def __init__(self, signals: Mapping[str, ValueLike], kind: str) -> None:
        values = {name: Value.cast(signal) for name, signal in signals.items()}
        self.packed = Cat(*values.values())
        if len(self.packed) > WORD_BITS:
            raise InputError(f"the {kind}s have {len(self.packed)} bits; at most {WORD_BITS} fit")
        self._kind, self._places, self.init, offset = kind, {}, 0, 0
        for name, value in values.items():
            self._places[name] = offset, len(value)
            if isinstance(value, Signal):
                self.init |= (value.init << offset) & self.mask(name)
            offset += len(value)

    def place(self, name: str) -> tuple[int, int]:
        if name not in self._places:
            raise InputError(f"no {self._kind} is named {name!r}; there are {list(self._places)}")
        return self._places[name]

    def mask(self, name: str) -> int:
        offset, width = self.place(name)
        return ((1 << width) - 1) << offset
