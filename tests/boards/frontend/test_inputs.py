"""A design's inputs: their pins, their values, and that it is elaborated once."""

from pathlib import Path

import pytest
from amaranth import Elaboratable, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from tests.inputs.designs import Base, Member, Request, fed
from tests.support import DESIGNS, frames_on, needs, slow, ws2812
from ws2812 import Driver, Transmitter
from ws2812_boards import build, elaborate

DIM, BRIGHT = bytes.fromhex("000100" * 3), bytes.fromhex("00ff00" * 3)


@slow
@pytest.mark.parametrize("engine", [pytest.param("compiled", marks=needs("c++")), "amaranth"])
@pytest.mark.parametrize(("design", "name"), [(Member, "button"), (Request, "button:0")])
def test_one_means_pressed_whatever_the_polarity_of_the_pin(design, name, engine):
    netlist = elaborate("icebreaker", design)
    lines = netlist.simulate(0.0016, inputs={name: [(0.0005, 1)]}, engine=engine)
    assert frames_on(lines["dout"])[::3] == [DIM, BRIGHT]
    assert lines[name].edges.tolist() == [6000]


@needs("c++")
def test_sim_takes_a_board_and_settings_and_warns_of_an_input_with_none():
    def simulated(name, *options):
        return ws2812("sim", "--design", f"{DESIGNS}:{name}", "--json", *options).json

    pressed = simulated("Request", "--board", "icebreaker", "--set", "button:0=1")
    assert pressed["lines"][0]["frames"][0]["wire"] == BRIGHT.hex()
    assert simulated("Member")["warnings"] == [
        "The input button stays at its initial value. Give it others with --set."
    ]
    assert simulated("PllRight", "--board", "icebreaker")["clock"] == 24e6
    assert simulated("Pll", "--board", "icebreaker")["verdict"] == "fail"


@slow
def test_a_loose_input_is_named_in_a_build():
    result = ws2812("build", "icebreaker", "--design", f"{DESIGNS}:Member", "--json").json
    assert [text.split()[2] for text in result["warnings"]] == ["button"]
    assert "--connect" in result["warnings"][0]


class Knob(Base):
    members = {"knob": In(2, init=2), "rx": In(1), "busy": Out(1), "dout": Out(1)}

    def elaborate(self, platform):
        m = Module()
        leds = fed(m, Transmitter(self.timing), Mux(self.rx, self.knob, 0))
        m.d.comb += [self.dout.eq(leds.dout), self.busy.eq(leds.i.ready)]
        return m


@slow
@needs("c++")
def test_members_get_pins_and_resources_and_rx_needs_no_tx():
    built = build("icebreaker", Knob, connect={"knob": "pmod_0:1,38", "busy": "led:1"})
    packages = {name: pin.package for name, pin in built.pins.items()}
    assert packages == {"dout0": "2", "rx": "6", "knob[0]": "4", "knob[1]": "38", "busy": "37"}
    inputs = {"knob": [(0.0005, 1)], "rx": 1}
    frames = frames_on(built.netlist.simulate(0.001, inputs=inputs)["dout"])
    assert [frame.hex() for frame in frames] == ["000002" * 3, "000001" * 3]
    assert built.verify(inputs=inputs).frames >= 8
    assert built.warnings == []


def test_the_inputs_of_a_design_with_no_signature_are_the_signals_that_it_does_not_drive():
    class Plain(Elaboratable):
        def __init__(self, timing):
            self.leds, self.level, self.seen = Driver(timing), Signal(8), Signal()
            self.dout = self.leds.dout

        def elaborate(self, platform):
            m = Module()
            m.d.sync += self.seen.eq(fed(m, self.leds, self.level).i.ready)
            return m

    assert list(elaborate("icebreaker", Plain).inputs) == ["level"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sim Request", "uses platform.request, so it needs a --board"),
        ("sim Member --set buton=1", "unknown input 'buton'; did you mean button?"),
        ("sim Member --set button=2", "button has 1 bit, so it cannot be 2"),
        ("sim Member --set button", "--set is like button:0=1"),
        ("sim Member --set button=1@2 --seconds 1", "changes at 2 s, when the simulation is over"),
        ("sim Member --board icebreaker --clock 8MHz", "--clock does not apply"),
        ("build Member --set button=1", "--set does not apply"),
        ("build Member --seconds 1", "--seconds does not apply"),
        ("build Member --prove --set button=1", "button has no pin, so it cannot change"),
        ("build Member --connect button", "--connect is like"),
        ("build Member --connect knob=4", "unknown member 'knob'"),
        ("build Member --connect button=4,2", "button has 1 bit, but 4,2 is 2 pins"),
        ("build Member --connect button=led:0", "button is an input, but led:0 is an output"),
        ("build Member --connect button=button:7", "did you mean button:0"),
        ("build Member --connect button=4 --pin 4", "cannot be both dout0 and button"),
        ("build Member --connect button=4;set_io", "a pin is a connector pin"),
        ("build Request --pin 10", "cannot be both the design's button:0 and dout0"),
    ],
)
def test_a_wrong_setting_or_connection_is_refused_before_the_build(arguments, message):
    command, name, *options = arguments.split()
    board = ["icebreaker"] * (command == "build")
    outcome = ws2812(command, *board, "--design", f"{DESIGNS}:{name}", *options)
    assert outcome.status == 2
    assert message in outcome.error
    assert "Synthesising" not in outcome.err


@slow
@needs("c++")
def test_a_design_is_elaborated_once_for_building_verifying_and_proving():
    counted = 'Path("calls").touch() or Path("calls").write_text'
    Path("once.py").write_text(
        DESIGNS.read_text()
        + "\nfrom pathlib import Path\nclass Once(Registered):\n"
        + "    def elaborate(self, platform):\n"
        + f"        {counted}(Path('calls').read_text() + f'{{platform.device}} ')\n"
        + "        return super().elaborate(platform)\n"
    )
    outcome = ws2812("build", "icestick", "--design", "once.py:Once", "--verify", "--prove")
    assert (outcome.status, Path("calls").read_text()) == (0, "iCE40HX1K ")


@slow
@pytest.mark.usefixtures("without_pin_check")
def test_a_design_that_does_not_fit_gets_no_advice_about_options_that_it_lacks():
    Path("large.py").write_text(
        DESIGNS.read_text()
        + "\nclass Large(Base):\n    def elaborate(self, platform):\n"
        + "        m, chain = Module(), Signal(1400)\n"
        + "        m.d.sync += chain.eq(Cat(~chain[-1], chain))\n"
        + "        m.d.comb += self.dout.eq(chain[-1])\n        return m\n"
    )
    outcome = ws2812("build", "icestick", "--design", "large.py:Large")
    assert outcome.status == 1
    assert "larger FPGA" in outcome.error
    assert "colour" not in outcome.error
