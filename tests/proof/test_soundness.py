"""Reasons to believe a verdict that do not rest on the prover's own code."""

import os
import time
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from tests.proof import random_designs
from tests.support import needs, slow
from ws2812 import Timing, Transmitter, Window, chips
from ws2812_boards import elaborate, prove
from ws2812_boards.flow.synthesis import synthesise
from ws2812_proof.guidance import cegar, cover, scenarios, strategy
from ws2812_proof.prover import prove_netlist
from ws2812_proof.replay import counterexample
from ws2812_proof.trusted import model, search

LANES = 8
#: Each seed is for that many designs.
SEEDS = range(*map(int, os.environ.get("WS2812_SEEDS", "0:4").split(":")))


@slow
@needs("iverilog")
@pytest.mark.parametrize("seed", SEEDS)
def test_no_design_that_icarus_faults_is_proved_and_every_counterexample_replays(monkeypatch, seed):
    monkeypatch.setattr(search, "MAX_STATES", 2**20)
    monkeypatch.setattr(strategy, "_LONG_RUN_WALL_SECONDS", 1)
    monkeypatch.setattr(cover, "_SHORT_RUN", 10**4)
    monkeypatch.setattr(cover, "_LONG_RUN_WORK", 2**30)
    monkeypatch.setattr(cover, "_SEARCH_SECONDS", 1)
    monkeypatch.setattr(cegar, "_LONG_RUN", 10**4)
    monkeypatch.setattr(scenarios, "_WALL_SECONDS", 0.5)
    for module in (scenarios, strategy):
        monkeypatch.setattr(module, "REST_SECONDS", 12e-6)
    monkeypatch.setattr(counterexample, "_SHORTENING_SECONDS", 0.2)
    plans = [random_designs.plan(seed * LANES + lane) for lane in range(LANES)]
    design, chip = random_designs.Several([choices for choices, _ in plans]), random_designs.CHIP
    pins = [f"pmod_0:{pin}" for pin in (1, 2, 3, 4, 7, 8, 9, 10)]
    netlist = elaborate("icebreaker", lambda _: design, tie_inputs=True, pins=pins, order="GRB")
    proof = prove_netlist(netlist, synthesise(netlist, Path()), chip, 120, None)

    icarus, noise = random_designs.Icarus(LANES), random_designs.noise(seed)
    noisy = icarus.pins(noise)
    assert len(proof.covered) >= LANES // 2  # Or most of what follows would hold by default.
    for lane, ((choices, is_harmless), pin) in enumerate(
        zip(plans, proof.pins.values(), strict=True)
    ):
        passes = random_designs.passes(noisy[lane], noise["button:0"])
        print("design", pin.verdict, passes, choices, pin.reason)
        assert pin.verdict == "proved" or not is_harmless or "1,048,576 states" in pin.reason
        assert pin.verdict != "proved" or passes
        if "never sends" in pin.reason:
            assert not noisy[lane].any()
        elif pin.waveform:
            inputs = random_designs.values_of(pin.inputs, pin.waveform.end)
            levels = icarus.pins(inputs)[lane]
            assert (np.flatnonzero(np.diff(levels)) + 1).tolist() == pin.waveform.edges.tolist()
            assert not random_designs.is_in_tolerance(levels)


def earliest_fault_by_bdds(system):
    """The number of cycles up to it, or None. This shares nothing with our search but the cone."""
    from dd import cudd

    bdd = cudd.BDD()
    now, then = ([f"{letter}{n}" for n in system.nexts] for letter in "st")
    inputs = [f"i{n}" for n in system.inputs]
    bdd.declare(*inputs, *(name for pair in zip(now, then, strict=True) for name in pair))
    nodes = {0: bdd.false} | {int(name[1:]): bdd.var(name) for name in now + inputs}

    def value(literal):
        return ~nodes[literal >> 1] if literal & 1 else nodes[literal >> 1]

    for variable, (a, b) in system.aig.ands.items():
        if variable not in nodes and a >> 1 in nodes and b >> 1 in nodes:
            nodes[variable] = value(a) & value(b)
    steps = [
        bdd.var(name).equiv(value(n)) for name, n in zip(then, system.nexts.values(), strict=True)
    ]
    seen = fresh = bdd.cube(dict.fromkeys(now, False))
    for cycles in range(1, 10**5):
        if fresh & value(system.bad) != bdd.false:
            return cycles
        for step in steps:
            fresh &= step
        fresh = bdd.let(dict(zip(then, now, strict=True)), bdd.exist(now + inputs, fresh)) & ~seen
        if fresh == bdd.false:
            return None
        seen |= fresh


@slow
@pytest.mark.skipif(not find_spec("dd") and not os.environ.get("CI"), reason="needs dd")
def test_a_second_prover_agrees_on_a_proof_and_on_the_cycle_of_a_counterexample(monkeypatch):
    chip, models = replace(chips.WS2812B, reset=Window(20_000)), []
    monkeypatch.setattr(
        model, "search", lambda system, end: models.append(system) or search.search(system, end)
    )
    timing = Timing.solve(4e6, chip)
    assert prove(Transmitter(timing), timing).proved
    proved = models[-1]
    assert earliest_fault_by_bdds(proved) is None

    # With a register stuck, the same model goes wrong. The latest of those faults is compared.
    faulty = [replace(proved, nexts={**proved.nexts, n: 0}) for n in proved.nexts]
    traces = [search.search(system, time.monotonic() + 60) for system in faulty]
    faults = [pair for pair in zip(faulty, traces, strict=True) if isinstance(pair[1], list)]
    system, trace = max(faults, key=lambda pair: len(pair[1]))
    assert earliest_fault_by_bdds(system) == len(trace) > 80
