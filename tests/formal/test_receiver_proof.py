"""What a Transmitter sends is what a Receiver gives out, for all time and any pixels.

Every reachable state is worked out with binary decision diagrams. The monitor watches one bit, or
`last`, of one pixel, both chosen freely, so that what holds for that one holds for all.
"""

import os
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import pytest
from amaranth import Cat, Elaboratable, Module, Signal

from tests.formal.prover import break_source
from tests.support import slow
from ws2812 import Receiver, Timing, Transmitter, Window, chips
from ws2812.pixel import wire_word
from ws2812.receive.receiver import PulseReader
from ws2812_sim.circuits.aig import aig_of
from ws2812_sim.circuits.flatten import flatten
from ws2812_sim.circuits.rtlil import Wrapped

pytestmark = [
    slow,
    pytest.mark.skipif(not find_spec("dd") and not os.environ.get("CI"), reason="needs dd"),
]

CHIP = replace(chips.COMMON, reset=Window(50_000))
TIMING = Timing.solve(8e6, CHIP)
#: The nodes of a relation, up to which it is joined with the next.
_SMALL = 3000


class Loop(Elaboratable):
    """The producer may wait between frames, and never inside one."""

    def __init__(self):
        self.free = {name: Signal(width) for name, width in self.WIDTHS.items()}
        self.bad, self.delivered = Signal(), Signal()

    WIDTHS = {"data": 24, "last": 1, "offers": 1, "picks": 1, "place": 5}

    def elaborate(self, platform):
        m, free = Module(), self.free
        m.submodules.sender = sender = Transmitter(TIMING)
        m.submodules.receiver = receiver = Receiver(TIMING.clock, chip=CHIP)
        in_frame = Signal()
        m.d.comb += [
            sender.i.payload.eq(Cat(free["data"], free["last"])),
            sender.i.valid.eq(in_frame | free["offers"]),
            receiver.din.eq(sender.dout),
            receiver.o.ready.eq(1),
        ]
        sent, arrived = sender.i.valid & sender.i.ready, receiver.o.valid
        with m.If(sent):
            m.d.sync += in_frame.eq(~free["last"])

        # The pixels on their way, and the watched one's turn among them, counted from 1.
        flying, turn = Signal(3), Signal(3)
        place, value = Signal(5, name="watched_place"), Signal(name="watched_value")
        m.d.sync += flying.eq(flying + sent - arrived)
        with m.If(arrived & (turn != 0)):
            m.d.sync += turn.eq(turn - 1)
        with m.If(sent & free["picks"] & (turn == 0) & (free["place"] <= 24)):
            m.d.sync += [turn.eq(flying + 1 - arrived), place.eq(free["place"])]
            m.d.sync += value.eq(sender.i.payload.as_value().bit_select(free["place"], 1))
        pixel = Cat(wire_word(receiver.o.payload, "GRB"), receiver.o.payload.last)
        m.d.comb += self.delivered.eq(arrived & (turn == 1))
        with m.If(self.delivered):
            m.d.sync += [place.eq(0), value.eq(0)]

        # No pixel is made up, and none stays behind once a frame is over.
        is_wrong = self.delivered & (pixel.bit_select(place, 1) != value)
        is_lost = (flying > 3) | (sent & ~in_frame & (flying != 0))
        m.d.comb += self.bad.eq(is_wrong | is_lost | (arrived & (flying == 0)) | receiver.error)
        return m


def variables(logic, aig, ending):
    [wire] = [wire for name, wire in logic.wires.items() if f".{name}".endswith(ending)]
    return [aig.nets[bit] >> 1 for bit in wire.bits[:24]]


def data_bits(logic, aig):
    """Each beside the one that it is copied to. The diagrams stay small if these come last."""
    bits = partial(variables, logic, aig)
    given = [aig.nets[bit] >> 1 for bit in logic.ports["data"]]
    pairs = [*zip(given, bits("serializer.word"), strict=True)]
    pairs += zip(bits("receiver.word"), bits("receiver.pixel"), strict=True)
    watched = [aig.nets[bit] >> 1 for bit in logic.ports["place"]]
    watched += bits("watched_place") + bits("watched_value")
    return watched + [bit for pair in pairs for bit in pair]


def reached():
    """Which of the loop's outputs can be high. It stops at `bad`."""
    from dd import cudd

    loop = Loop()
    inputs = {name: (signal, 0) for name, signal in loop.free.items()}
    wrapped = Wrapped(loop, inputs, {"bad": loop.bad, "delivered": loop.delivered})
    logic = flatten({"top.il": wrapped.rtlil}, "read_rtlil top.il", gates=True)[1]
    aig = aig_of(logic)
    outputs = {name: aig.nets[logic.ports[name][0]] for name in ("bad", "delivered")}
    cone = aig.cone_of_influence(outputs.values())
    registers = [n for n in cone if n in aig.registers]
    leaves = [n for n in cone if n not in aig.ands]

    data = data_bits(logic, aig)
    leaves = [leaf for leaf in leaves if leaf not in data] + data

    bdd = cudd.BDD()
    bdd.configure(reordering=False)
    bdd.declare(*(f"{side}{n}" for n in leaves for side in ("st" if n in registers else "s")))
    nodes = {0: bdd.false} | {n: bdd.var(f"s{n}") for n in leaves}

    def value(literal):
        return ~nodes[literal >> 1] if literal & 1 else nodes[literal >> 1]

    for variable in sorted(set(cone) & aig.ands.keys()):
        a, b = aig.ands[variable]
        nodes[variable] = value(a) & value(b)

    # One step is many small relations, and each signal is dropped after the last that reads it.
    parts = [bdd.true]
    for n in sorted(registers, key=leaves.index, reverse=True):
        relation = bdd.var(f"t{n}").equiv(value(aig.registers[n].next))
        parts.append(parts.pop() & relation if len(parts[-1]) < _SMALL else relation)
    last_uses = {f"s{n}": 0 for n in leaves}
    for number, part in enumerate(parts):
        last_uses |= dict.fromkeys(last_uses.keys() & part.support, number)
    spent = [[name for name in last_uses if last_uses[name] == n] for n in range(len(parts))]

    renamed = {f"t{n}": f"s{n}" for n in registers}
    seen = bdd.cube({f"s{n}": bool(aig.registers[n].init) for n in registers})
    # In a rest, the timer runs on. Taking in all of its values at once saves 100,000 steps.
    timer = [f"s{n}" for n in variables(logic, aig, ".timer")]
    [is_quiet] = (nodes[n] for n in variables(logic, aig, "pulses.quiet"))
    # It is quicker to find the states with no watched pixel first, and go on from all of them.
    for allowed in (~value(aig.nets[logic.ports["picks"][0]]), bdd.true):
        fresh = seen
        while fresh != bdd.false and fresh & value(outputs["bad"]) == bdd.false:
            fresh &= allowed
            for part, names in zip(parts, spent, strict=True):
                fresh = cudd.and_exists(fresh, part, names)
            fresh = bdd.let(renamed, fresh)
            fresh = (fresh | bdd.exist(timer, fresh & is_quiet)) & ~seen
            seen |= fresh
    return {name for name, literal in outputs.items() if seen & value(literal) != bdd.false}


def test_every_pixel_arrives_unchanged_and_in_its_turn_with_no_error():
    assert reached() == {"delivered"}


@pytest.mark.parametrize(
    ("component", "right", "wrong"),
    [
        (PulseReader, "self._thresholds.one - 2", "self._thresholds.one + 2"),
        (Receiver, "last.eq(~has_next)", "last.eq(0)"),
    ],
    ids=["ones as zeros", "no last"],
)
def test_a_broken_receiver_is_refuted(monkeypatch, component, right, wrong):
    break_source(monkeypatch, component, right, wrong)
    assert "bad" in reached()
