"""Pads and outputs that a verdict must not pass over."""

from collections import deque
from dataclasses import make_dataclass

import pytest
from amaranth import Cat, DomainRenamer, Elaboratable, Fragment, Module, Signal
from amaranth.build import Pins, Resource
from amaranth.lib import data, stream, wiring

from tests.inputs.designs import fed
from tests.support import QUICK, slow
from ws2812 import Transmitter
from ws2812_boards import elaborate, prove
from ws2812_sim.circuits.members import members_of


class OnPin39(Elaboratable):
    def __init__(self, timing):
        self.timing = timing

    def elaborate(self, platform):
        m = Module()
        platform.add_resources([Resource("strip", 0, Pins("39", dir="o"))])
        m.d.comb += platform.request("strip").o.eq(fed(m, Transmitter(self.timing)).dout)
        return m


def test_an_open_drain_pin_that_the_design_requests_for_its_leds_is_refused():
    with pytest.raises(ValueError, match=r"pin 39 cannot be .*: it is open drain"):
        elaborate("icebreaker", OnPin39)


class ReadsBack(Elaboratable):
    def __init__(self, timing, level):
        self.timing, self.level, self.dout = timing, level, Signal()

    def elaborate(self, platform):
        m = Module()
        platform.add_resources([Resource("sda", 0, Pins("39", dir="io"))])
        pad, leds = platform.request("sda"), Transmitter(self.timing)
        m.submodules.leds = leds
        m.d.sync += [pad.oe.eq(~pad.oe), leds.i.valid.eq(pad.i)]
        m.d.comb += [pad.o.eq(self.level), self.dout.eq(leds.dout)]
        return m


def test_an_open_drain_pad_may_be_read_back_only_if_it_is_never_driven_high():
    assert elaborate("icebreaker", lambda timing: ReadsBack(timing, 0)).floating == ["sda:0"]
    with pytest.raises(ValueError, match="need not be high"):
        elaborate("icebreaker", lambda timing: ReadsBack(timing, 1))


class SecondLine(Elaboratable):
    def __init__(self):
        self.dout, self.second, self.lamp = Signal(), Signal(), Signal()

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.dout.eq(fed(m, Transmitter(QUICK), name="first").dout)
        m.d.sync += self.second.eq(~fed(m, Transmitter(QUICK, width=32), name="other").dout)
        m.d.sync += self.lamp.eq(~self.lamp)
        return m


@slow
def test_with_no_board_a_core_behind_another_output_is_undecided_and_the_others_are_named():
    proof = prove(SecondLine(), QUICK)
    assert (proof.verdict, list(proof.uncovered)) == ("undecided", ["second"])
    assert "No LEDs are on any other output: second, lamp." in proof.assumes


HOLDERS = {
    "knob": lambda: (view := Signal(data.StructLayout({"on": 1})), view.on),
    "knob[0]": lambda: ([bit := Signal()], bit),
    "knob.valid": lambda: (port := stream.Signature(1).create(), port.valid),
    "knob.a[0]": lambda: ({"a": (bit := Signal(),)}, bit),
}


class Holds(Elaboratable):
    """It is right for as long as its input is low."""

    def __init__(self, name):
        self.dout, (self.knob, self._bit) = Signal(), HOLDERS[name]()

    def elaborate(self, platform):
        m = Module()
        m.d.sync += self.dout.eq(fed(m, Transmitter(QUICK)).dout | self._bit)
        return m


class HoldsBesideItsSignature(Holds):
    signature = wiring.Signature({"dout": wiring.Out(1)})


@slow
@pytest.mark.parametrize(
    ("kind", "name"), [*((Holds, name) for name in HOLDERS), (HoldsBesideItsSignature, "knob")]
)
def test_an_input_is_free_however_the_design_holds_it(kind, name):
    pin = prove(kind(name), QUICK).pins["dout"]
    assert (pin.verdict, list(pin.inputs)) == ("counterexample", [name])


@slow
def test_a_wrapper_hides_no_input_and_no_output():
    assert list(prove(DomainRenamer("sync")(Holds("knob")), QUICK).pins["dout"].inputs) == ["knob"]
    assert list(prove(DomainRenamer("sync")(SecondLine()), QUICK).uncovered) == ["second"]


class Hides(Elaboratable):
    __slots__ = ("slot",)
    shared = Signal()

    def __init__(self):
        self.slot, self._hidden = Signal(), Signal()
        self.record = make_dataclass("Record", ["a"], slots=True)(Signal())
        self.field = Signal(data.StructLayout({"a": 1, "b": 1})).b
        self.joined = Cat(Signal(2)[0], self.slot)
        self.deep = deque([[[[[[[[Signal()]]]]]]]])
        self.deep.append(self.deep)

    shown = property(lambda self: self._hidden)

    def elaborate(self, platform):
        return Module()


def test_inputs_are_found_in_slots_properties_expressions_and_at_any_depth():
    inputs, outputs = members_of(design := Hides(), Fragment.get(design, None), ())
    expected = ["slot", "shared", "shown", "record.a", "field.signals[0]", "joined.signals[1]"]
    assert (set(inputs), outputs) == ({*expected, "deep" + "[0]" * 8}, {})
