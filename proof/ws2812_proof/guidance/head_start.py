"""Skips a long wait, so that trials on a design which rests for 0.1 s need not each sit through it.

What comes of this is another design, which only shows what to take in for the real one.
"""

import copy
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ..replay.bench import Bench, Scenario
from ..trusted.domain import Domain
from .scenarios import GLANCE_SECONDS, REST_SECONDS, Usage, scenarios

# A low that ends a frame, and the longest wait that is looked for, in its time and in ours.
_GAP_SECONDS, _LONGEST_SECONDS, _WALL_SECONDS = 10e-6, 1.1, 8
_ENOUGH_FRAMES = 3


def head_start(bench: Bench, usage: Usage) -> tuple[Bench, int] | None:
    """The design as it is near the end of its first long wait, and the cycles up to there."""
    rate = bench.domain.clock.hertz
    glance = usage.boot + int(GLANCE_SECONDS * rate)
    usual = list(scenarios(bench, usage.stimulus, glance))
    tries = [(scenario, glance) for scenario in usual]
    tries += [(scenario, int(_LONGEST_SECONDS * rate)) for scenario in usual[:2]]
    deadline, kept = time.monotonic() + _WALL_SECONDS, int(REST_SECONDS * rate)
    for scenario, cycles in tries:
        starts = list(
            islice(_frame_starts(bench, scenario, cycles, deadline, kept), _ENOUGH_FRAMES)
        )
        # With inputs that change, a wait may only be for one of those.
        if starts and starts[-1][1] > kept and any(scenario is one for one in usual[:2]):
            skipped = starts[-1][0] - kept
            return _from_cycle(bench, scenario, skipped), skipped
        if len(starts) == _ENOUGH_FRAMES:
            break
    return None


def _frame_starts(
    bench: Bench, scenario: Scenario, cycles: int, deadline: float, longest: int
) -> Iterator[tuple[int, int]]:
    """The cycle of each, and how long the low before it is. It stops after a `longest` one."""
    gap, first, last_high = _GAP_SECONDS * bench.domain.clock.hertz, 0, 0
    for outputs in bench.play(scenario, cycles, deadline):
        highs = np.flatnonzero(outputs[:, 0]) + first
        lows = np.diff(highs, prepend=last_high)
        for start, low in zip(highs[lows > gap].tolist(), lows[lows > gap].tolist(), strict=True):
            yield start, low
            if low > longest:
                return
        first, last_high = first + len(outputs), highs.max(initial=last_high)


def _from_cycle(bench: Bench, scenario: Scenario, cycle: int) -> Bench:
    for _ in bench.play(scenario, cycle):
        pass
    real, registers = bench.domain, bench.registers
    clocks = copy.copy(real.clocks)
    clocks.gates = gates = copy.deepcopy(real.gates)
    for variable, level in zip(registers, bench.levels_now(registers).tolist(), strict=True):
        gates.registers[variable] = replace(gates.registers[variable], init=level)
    domain = Domain(clocks, real.edge, real.pins, real.wires, real.rests, real.resets, ())
    return Bench(domain, bench.inputs)
