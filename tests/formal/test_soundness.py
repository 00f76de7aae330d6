"""Reasons to believe a verdict that do not rest on the prover's own code."""

import os
import time
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
from amaranth import (
    ClockDomain,
    ClockSignal,
    DomainRenamer,
    EnableInserter,
    Module,
    Mux,
    ResetInserter,
    Signal,
)
from amaranth.lib.wiring import In, Out

from tests.inputs.designs import Base, fed
from tests.support import QUICK, QUICK_CHIP, needs, slow
from ws2812 import Driver, FrameBuffer, Timing, Transmitter, Window, chips
from ws2812_boards import prove
from ws2812_boards.elaboration.elaborate import Reading, with_no_board
from ws2812_proof import judge
from ws2812_proof.trusted import model, search
from ws2812_sim import check

#: Each is a kind of logic round a core. The first five are harmless.
KINDS = "delay twice_inverted own_clock held_enable dead_gate enable gate glitch half reset".split()


class Wrapped(Base):
    members = {"knob": In(4), "dout": Out(1)}

    def __init__(self, kinds, seed):
        self.kinds, self.seed = kinds, seed
        super().__init__(QUICK)

    def elaborate(self, platform):
        m, random, age = Module(), np.random.default_rng(self.seed), Signal(17)
        m.d.sync += age.eq(age + 1)
        rare = self.knob == int(random.integers(1, 16))
        m.domains.led = ClockDomain(reset_less=True)
        m.d.comb += ClockSignal("led").eq(age[0] if "half" in self.kinds else ClockSignal())
        wrappers = {
            "enable": EnableInserter(~rare),
            "held_enable": EnableInserter(rare | (self.knob != self.knob + 1)),
            "reset": ResetInserter(rare),
        }
        inner = Module()
        core = [Transmitter(QUICK), Driver(QUICK, fifo_depth=4), FrameBuffer(QUICK, pixels=3)][
            random.integers(3)
        ]
        line = fed(inner, core, self.knob * 17).dout
        for kind in self.kinds:
            inner = wrappers.get(kind, lambda same: same)(inner)
        has_own_clock = {"own_clock", "half"} & set(self.kinds)
        domain = "led" if has_own_clock else "sync"
        m.submodules.inner = DomainRenamer(domain)(inner)
        for kind in self.kinds:
            changed = {
                "delay": line,
                "twice_inverted": ~(~line ^ rare) ^ rare,
                "dead_gate": line & (age[:3] + 8 > self.knob[:3]),
                "gate": Mux(rare, 0, line),
                "glitch": line ^ (age == int(random.integers(2**16, 2**17))),
            }
            if kind in changed:
                m.d[domain] += (line := Signal()).eq(changed[kind])
        m.d.comb += self.dout.eq(line)
        return m


@slow
@needs("c++")
@pytest.mark.parametrize("seed", range(len(KINDS) + 4))
def test_no_design_that_simulation_faults_is_proved_and_every_counterexample_replays(
    monkeypatch, seed
):
    monkeypatch.setattr(judge, "_LONG_RUN_WALL_SECONDS", 3)
    random = np.random.default_rng(seed)
    kinds = [KINDS[seed % len(KINDS)], *random.choice(KINDS[:5], 2)]
    pin = prove(Wrapped(kinds, seed), QUICK).pins["dout"]

    netlist = with_no_board(Wrapped(kinds, seed), QUICK, Reading())
    times = np.cumsum(random.uniform(0, 2e-5, 2000)).tolist()
    noise = {"knob": list(zip(times, random.integers(0, 16, 2000).tolist(), strict=True))}
    passes = check(netlist.simulate(0.03, inputs=noise)["dout"], QUICK_CHIP).passed
    assert passes == (kinds[0] in KINDS[:5])
    assert pin.verdict == ("proved" if passes else "counterexample"), pin.reason
    if pin.waveform:
        seconds = pin.waveform.seconds(pin.waveform.end)
        again = netlist.simulate(seconds, inputs=pin.inputs)["dout"]
        first, second = (check(one, QUICK_CHIP).violations[0] for one in (pin.waveform, again))
        assert (first.kind, first.measured) == (second.kind, second.measured)


def earliest_fault_by_bdds(cone):
    """The number of cycles up to it, or None. This shares nothing with our search but the cone."""
    from dd import cudd

    bdd = cudd.BDD()
    now, then = ([f"{letter}{n}" for n in cone.nexts] for letter in "st")
    inputs = [f"i{n}" for n in cone.inputs]
    bdd.declare(*inputs, *(name for pair in zip(now, then, strict=True) for name in pair))
    nodes = {0: bdd.false} | {int(name[1:]): bdd.var(name) for name in now + inputs}

    def value(literal):
        return ~nodes[literal >> 1] if literal & 1 else nodes[literal >> 1]

    for variable, (a, b) in cone.gates.ands.items():
        if variable not in nodes and a >> 1 in nodes and b >> 1 in nodes:
            nodes[variable] = value(a) & value(b)
    steps = [
        bdd.var(name).equiv(value(n)) for name, n in zip(then, cone.nexts.values(), strict=True)
    ]
    seen = fresh = bdd.cube(dict.fromkeys(now, False))
    for cycles in range(1, 10**5):
        if fresh & value(cone.bad) != bdd.false:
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
        model, "search", lambda cone, end: models.append(cone) or search.search(cone, end)
    )
    timing = Timing.solve(4e6, chip)
    assert prove(Transmitter(timing), timing).proved
    proved = models[-1]
    assert earliest_fault_by_bdds(proved) is None

    # With a register stuck, the same model goes wrong. The latest of those faults is compared.
    faulty = [replace(proved, nexts={**proved.nexts, n: 0}) for n in proved.nexts]
    traces = [search.search(cone, time.monotonic() + 60) for cone in faulty]
    cone, trace = max(zip(faulty, traces, strict=True), key=lambda pair: len(pair[1] or ()))
    assert earliest_fault_by_bdds(cone) == len(trace) > 80
