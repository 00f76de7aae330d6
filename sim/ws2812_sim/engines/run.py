"""Simulates a circuit under a stimulus."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from .. import Waveform
from ..netlists.circuit import Circuit
from ..netlists.inputs import Changes, Input, Stimulus
from ..netlists.logic import Bit
from ..netlists.oscillator import Oscillator
from .choice import start_harness
from .engine import SUBCYCLES, WORD_BITS, Words
from .harness import Harness
from .recorder import lines_of

#: A PLL's clock runs from power-on, and its lock output rises this many seconds later.
LOCK_SECONDS = 50e-6

# Short enough for Ctrl-C to be seen, and for the edges of other oscillators to fit in memory.
_CHUNK_CYCLES = 2**19


class Run:
    """Records the nets in `outputs` from power-on, once in each cycle of `oscillator`."""

    def __init__(
        self,
        circuit: Circuit,
        oscillator: Oscillator,
        inputs: Mapping[str, Input],
        stimulus: Stimulus,
        outputs: Mapping[str, Bit],
        engine: str,
    ) -> None:
        self._rate, self._names = oscillator.hertz, list(outputs)
        self._changes: list[Words] = [np.zeros((0, 2), np.uint64)]
        logic = circuit.logic
        read = {bit for cell in logic.cells for bits in cell.inputs.values() for bit in bits}
        others = {bit: one for bit, one in circuit.oscillators.items() if bit in read}
        own = (bit for bit, one in circuit.oscillators.items() if one == oscillator)
        clock = next(own, logic.new_bit())
        self._others = {bit: one.hertz for bit, one in others.items() if bit != clock}

        self._levels: dict[Bit, Changes] = dict.fromkeys(
            circuit.locks, Changes(np.array([LOCK_SECONDS]), np.ones(1))
        )
        self._high: set[Bit] = set()
        for name, one in inputs.items():
            for place, bit in enumerate(map(circuit.input, one.pads)):
                if bit is not None and (one.rest ^ one.invert) >> place & 1:
                    self._high.add(bit)
                if bit is not None and (changes := stimulus.get(name)):
                    levels = (changes.values ^ np.uint64(one.invert)) >> np.uint64(place)
                    self._levels[bit] = replace(changes, values=levels & np.uint64(1))
        driven = [*self._levels, *self._others]
        if len(driven) > WORD_BITS:
            raise ValueError(f"{len(driven)} input bits would change; at most {WORD_BITS} can")
        init = int(self._words(np.zeros(1, np.int64))[0])
        pins = list(outputs.values())
        harness = Harness(logic, clock, driven, pins, init=init, high=self._high)
        self.engine, self._engine = start_harness(harness, engine)

    @property
    def seconds(self) -> Fraction:
        return self._engine.cycle / self._rate

    def until(self, seconds: Fraction) -> None:
        end = math.ceil(seconds * self._rate)
        while (first := self._engine.cycle) < end:
            span = first * SUBCYCLES, min(first + _CHUNK_CYCLES, end) * SUBCYCLES
            moments = np.unique(np.concatenate([span, *self._moments(*span)]))
            moments = moments[(moments >= span[0]) & (moments <= span[1])]
            durations = np.diff(moments).astype(np.uint64)
            self._changes.append(self._engine.play(self._words(moments[:-1]), durations, 0)[1])

    def waveforms(self) -> dict[str, Waveform]:
        cycles, words = np.concatenate(self._changes).T
        span = {"start": 0, "end": self._engine.cycle}
        lines = lines_of("", len(self._names), cycles, words, 0, clock=self._rate, **span)
        return {n: replace(line, name=n) for n, line in zip(self._names, lines, strict=True)}

    def _moments(self, first: int, last: int) -> Sequence[np.ndarray]:
        """When an input may change, in subcycles."""
        moments = [self._subcycles(changes.times) for changes in self._levels.values()]
        for half in map(self._half_period, self._others.values()):
            moments.append(np.ceil(np.arange(first // half, last // half + 2) * half))
        return [one.astype(np.int64) for one in moments]

    def _words(self, moments: np.ndarray) -> Words:
        columns = [
            replace(changes, times=self._subcycles(changes.times)).at(moments, bit in self._high)
            for bit, changes in self._levels.items()
        ]
        columns += [moments // self._half_period(rate) % 2 for rate in self._others.values()]
        words = np.zeros(len(moments), np.uint64)
        for place, column in enumerate(columns):
            words |= column.astype(np.uint64) << np.uint64(place)
        return words

    def _subcycles(self, seconds: np.ndarray) -> np.ndarray:
        return np.rint(np.minimum(seconds, 3600) * float(self._rate * SUBCYCLES))

    def _half_period(self, rate: Fraction) -> float:
        return float(self._rate * SUBCYCLES / rate / 2)
