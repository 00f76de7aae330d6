"""One interface to every engine."""

import warnings
from collections.abc import Mapping

import numpy as np
from amaranth import Cat, Elaboratable, Signal, Value
from amaranth.hdl import ValueLike
from numpy.typing import ArrayLike

from ws2812.arguments import Number, closest_name, count, exact
from ws2812.limits import DEFAULT_BAUD

from ..netlists.wrapping import Wrapped, simulating
from ..waveform import Waveform
from .buses import uart_steps
from .choice import ENGINES, refuse_unmodelled_outputs, start_design
from .engine import SUBCYCLES, WORD_BITS, Words
from .recorder import lines_of


class Simulation:
    """Drives a design's inputs and records its outputs, cycle by cycle from power-on.

    Parameters:
        design: An elaboratable that runs in the `sync` domain.
        clock: That domain's frequency in Hz.
        inputs, outputs: Each maps names of your choice to signals, with up to 64 bits in all.
            `ResetSignal()` may be an input.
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
        engine: str = "auto",
    ) -> None:
        self.clock = exact(clock, "the clock")
        if self.clock <= 0:
            raise ValueError(f"the clock must be above zero, not {clock}")
        self._inputs, self._outputs = _Fields(inputs, "input"), _Fields(outputs, "output")
        token = simulating.set(True)
        try:
            stimulus = {"stimulus": (self._inputs.packed, self._inputs.init)}
            self._design = Wrapped(design, stimulus, {"probe": self._outputs.packed})
        finally:
            simulating.reset(token)
        if cells := ", ".join(self._design.vendor_cells):
            refuse_unmodelled_outputs(self._design)
            text = f"{cells} cannot be simulated, so its outputs will not change"
            warnings.warn(text, stacklevel=2)
        self._power_on(closest_name(engine, ENGINES, "engine"))

    def _power_on(self, engine: str) -> None:
        self._word = self._inputs.init
        self._changes: list[Words] = []
        self._kept_from = (0, 0)
        self.engine, self._engine = start_design(self._design, engine)

    @property
    def cycle(self) -> int:
        """How many cycles have run."""
        return self._engine.cycle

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
        """How many of the steps ended in time."""
        steps = np.broadcast_arrays(np.atleast_1d(cycles), *map(np.asarray, values.values()))
        if not steps[0].size:
            return 0
        if steps[0].ndim != 1 or steps[0].min() < 0:
            raise ValueError(
                "cycles and values must be numbers or flat sequences, and not negative"
            )
        words = np.full(len(steps[0]), self._word, np.uint64)
        for name, column in zip(values, steps[1:], strict=True):
            offset, width = self._inputs.place(name)
            if column.min() < 0 or int(column.max()) >> width:
                raise ValueError(f"a value for {name} does not fit its {width} bits")
            words &= ~np.uint64(self._inputs.mask(name))
            words |= column.astype(np.uint64) << np.uint64(offset)
        durations = np.rint(steps[0].astype(float) * SUBCYCLES).astype(np.uint64)
        awaited = self._outputs.mask(until) if until else 0

        finished, changes = self._engine.play(words, durations, awaited)
        self._changes.append(changes)
        self._word = int(words[min(finished, len(words) - 1)])
        return finished

    def send_bytes(self, name: str, data: bytes, baud: int = DEFAULT_BAUD) -> None:
        """Sends `data` as a UART would, 8N1, on the input `name`, and runs until it is over."""
        cycles, levels = uart_steps(
            data, float(self.clock / count(baud, "the baud rate", 1, 10**9))
        )
        self.drive(cycles, until=None, **{name: levels["rx"]})

    def read(self, name: str) -> int:
        """An output's value in the last cycle that ran."""
        return (self._engine.outputs & self._outputs.mask(name)) >> self._outputs.place(name)[0]

    def waveforms(self, name: str) -> list[Waveform]:
        """An output so far, a waveform for each bit: `name`, or `name0`, `name1`, ..."""
        offset, width = self._outputs.place(name)
        start, before = self._kept_from
        self._changes = [np.concatenate([np.zeros((0, 2), np.uint64), *self._changes])]
        cycles, words = self._changes[0].T
        words, before = words >> np.uint64(offset), before >> offset
        return lines_of(
            name, width, cycles, words, before, clock=self.clock, start=start, end=self.cycle
        )

    def forget(self) -> None:
        """Drops what has been recorded, so that a long run does not fill the memory."""
        self._changes, self._kept_from = [], (self.cycle, self._engine.outputs)


class _Fields:
    """Named signals side by side in one word."""

    def __init__(self, signals: Mapping[str, ValueLike], kind: str) -> None:
        values = {name: Value.cast(signal) for name, signal in signals.items()}
        self.packed = Cat(*values.values())
        if len(self.packed) > WORD_BITS:
            raise ValueError(f"the {kind}s have {len(self.packed)} bits; at most {WORD_BITS} fit")
        self._kind, self._places, self.init, offset = kind, {}, 0, 0
        for name, value in values.items():
            self._places[name] = offset, len(value)
            if isinstance(value, Signal):
                self.init |= (value.init << offset) & self.mask(name)
            offset += len(value)

    def place(self, name: str) -> tuple[int, int]:
        if name not in self._places:
            raise ValueError(f"no {self._kind} is named {name!r}; there are {list(self._places)}")
        return self._places[name]

    def mask(self, name: str) -> int:
        offset, width = self.place(name)
        return ((1 << width) - 1) << offset
