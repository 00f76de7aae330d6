"""Designs that a careless proof gets wrong, and what a proof says that it assumes."""

import json
import re
from pathlib import Path

import pytest
from amaranth import ClockDomain, ClockSignal, Instance, Module, Mux, ResetSignal, Signal
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In

from tests.inputs import doubtful_designs
from tests.inputs.doubtful_designs import Base, counter, line
from tests.support import INPUTS, QUICK, TIMING, slow, ws2812
from ws2812.chips import COMMON
from ws2812_boards import build, prove
from ws2812_proof.prover import prove_netlist

pytestmark = slow


def design(name):
    return f"{INPUTS / 'doubtful_designs.py'}:{name}"


def built(name, *options):
    return ws2812("build", "icebreaker", "--design", design(name), "--prove", "--json", *options)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("NoCore", r"reset starts a pulse\. Of its inputs, rst was 1 from 83 ns$"),
        (
            "HeldInReset",
            r"reset does not end the pulse\. Of .* 1 from 300\.\d+ µs$",
        ),
        ("LateSecondReset", r"^bits left over \(14\).* rst was 1 from [^,]+, 0 from [^,]+$"),
    ],
)
def test_a_reset_excuses_a_cut_and_nothing_else(name, reason):
    pin = prove(getattr(doubtful_designs, name)(TIMING), TIMING).pins["dout"]
    assert pin.verdict == "counterexample", pin.reason
    assert re.search(reason, pin.reason), pin.reason


def test_a_pad_that_we_may_release_reads_as_anything():
    result = built("OpenDrain", "--verify").json
    assert (result["proof"]["verdict"], result["verified"]) == ("counterexample", None)
    assert "does not verify" in result["error"]
    assert "while sda:0 is 1" in result["error"]
    only_read = built("OnlyRead").json["proof"]["pins"]["dout"]
    assert only_read["verdict"] == "counterexample"
    assert "sda:0 was 1 from" in only_read["reason"]


def test_a_pad_that_only_offers_frames_is_proved_and_can_be_set():
    outcome = built("PadOffers", "--verify", "--set", "sda:0=1")
    assert (outcome.status, outcome.json["proof"]["verdict"]) == (0, "proved")
    assert outcome.json["verification"]["frames"] >= 8
    for level, status in ((1, 0), (0, 1)):
        options = ["--board", "icebreaker", "--set", f"sda:0={level}", "--seconds", "2ms"]
        assert ws2812("sim", "--design", design("PadOffers"), *options).status == status


def test_a_proof_says_that_it_assumes_no_reload():
    result = built("Warmboot").json
    assert result["proof"]["verdict"] == "proved"
    assert "SB_WARMBOOT can" in result["warnings"][0]
    assert "SB_WARMBOOT never reloads the FPGA." in result["proof"]["assumes"]


def test_a_button_that_resets_the_domain_is_the_reset():
    proof = built("ButtonReset").json["proof"]
    assert (proof["verdict"], proof["chip"]) == ("proved", "common")
    assert proof["assumes"] == [
        "The clock is exactly 12 MHz, from the board's clk12, and it never stops.",
        "Every register starts at its initial value, or at 0 if it has none.",
        "Logic has no delays, and an input changes once a cycle at most.",
        "The only inputs are: button:0. Any other signal that nothing drives, or part of one, "
        "keeps its initial value.",
        "The input button:0 is a reset, so it may cut a pulse or a frame short.",
    ]


def test_a_wait_of_eleven_seconds_is_sat_out():
    assert built("LongWait").json["proof"]["verdict"] == "proved"


def test_a_cores_counts_are_shown_only_if_they_are_those_of_the_pin():
    outcome = ws2812("build", "icebreaker", "--design", design("HalfRate"), "--prove")
    assert outcome.status == 0
    assert "Proved" in outcome.out
    assert "T0H" not in outcome.out
    assert "Warning" not in outcome.out
    result = ws2812("sim", "--design", design("HalfRate"), "--seconds", "2ms", "--json").json
    assert (result["verdict"], result["warnings"], result["is_of_pin"]) == ("pass", [], False)


@pytest.mark.parametrize("command", [["sim"], ["build", "icebreaker"]])
def test_a_missing_module_is_named(command):
    outcome = ws2812(*command, "--design", design("MissingModule"))
    assert outcome.status == 2
    assert "the module my_sensor" in outcome.error


class Made(Base):
    """`logic(m, design, platform)` gives the pin."""

    def __init__(self, logic, timing=QUICK):
        self.logic, self.knob = logic, Signal()
        super().__init__(timing)

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.dout.eq(self.logic(m, self, platform))
        return m


class WithKnob(Made):
    knob: In(1)

    def __init__(self, logic):
        self.logic = logic
        Base.__init__(self, QUICK)


def cleared_by(m, clear, value):
    """A register with an asynchronous reset."""
    m.domains.own = own = ClockDomain(async_reset=True, local=True)
    m.d.own += (register := Signal()).eq(value)
    m.d.comb += [own.clk.eq(ClockSignal()), own.rst.eq(clear)]
    return register


def test_a_register_that_clears_itself_is_undecided():
    def logic(m, design, platform):
        pin, rare = Signal(), counter(m, 30).all()
        ports = {"i_C": ClockSignal(), "i_D": line(m, QUICK), "i_R": pin & rare, "o_Q": pin}
        m.submodules += Instance("SB_DFFR", **ports)
        return pin

    pin = prove(Made(logic), QUICK, seconds=3).pins["dout"]
    assert pin.verdict == "undecided"
    assert "asynchronous reset that may come and go" in pin.reason


def test_an_asynchronous_reset_that_lasts_for_part_of_a_cycle_is_not_missed():
    """It is asserted from an edge until the input follows, so no edge ever samples it."""

    def logic(m, design, platform):
        m.domains.falling = falling = ClockDomain(clk_edge="neg", reset_less=True)
        m.d.comb += falling.clk.eq(ClockSignal())
        early, late = Signal(reset_less=True), Signal()
        m.d.sync += early.eq(design.knob)
        m.d.falling += late.eq(early)
        return cleared_by(m, (early & ~late) | ResetSignal(), line(m, QUICK))

    assert prove(WithKnob(logic), QUICK).verdict != "proved"


def test_a_reset_may_not_let_an_output_register_start_a_pulse_again():
    def logic(m, design, platform):
        stale, pin = Signal(reset_less=True), Signal()
        m.d.sync += [stale.eq(line(m, QUICK)), pin.eq(stale)]
        return pin

    pin = prove(Made(logic), QUICK).pins["dout"]
    assert pin.verdict == "counterexample"
    assert "reset starts a pulse" in pin.reason


@pytest.mark.parametrize(("stages", "verdict"), [(4, "proved"), (5, "counterexample")])
def test_output_registers_have_four_cycles_to_drain(stages, verdict):
    def logic(m, design, platform):
        pin = line(m, QUICK)
        for _ in range(stages):
            pin, before = Signal(reset_less=True), pin
            m.d.sync += pin.eq(before)
        return pin

    assert prove(Made(logic), QUICK).verdict == verdict


def on_a_board(logic):
    return build("icebreaker", lambda timing: Made(logic, timing)).prove().pins["dout"]


def test_a_reload_that_no_input_asks_for_is_not_assumed_away():
    def logic(m, design, platform):
        m.submodules += Instance("SB_WARMBOOT", i_BOOT=counter(m, 24)[-1], i_S0=0, i_S1=0)
        return line(m, design.timing)

    pin = on_a_board(logic)
    assert pin.verdict == "undecided"
    assert "SB_WARMBOOT" in pin.reason


def test_a_cell_or_a_parameter_that_is_not_on_the_list_is_named():
    result = build("icebreaker", doubtful_designs.HalfRate)
    synthesised = Path("build/top.json").read_text()
    for right, wrong, name in (
        ('"type": "SB_DFFSR"', '"type": "SB_NOVEL"', "SB_NOVEL"),
        ('"LUT_INIT": ', '"LUT_MODE": "1", "LUT_INIT": ', "LUT_MODE"),
    ):
        proof = prove_netlist(result.netlist, synthesised.replace(right, wrong), COMMON, 60, None)
        assert proof.verdict == "undecided"
        assert name in proof.uncovered["dout"]


def test_an_undefined_bit_is_free_and_not_zero(monkeypatch):
    monkeypatch.setattr("ws2812_proof.guidance.strategy._LONG_RUN_WALL_SECONDS", 1)

    def logic(m, design, platform):
        m.submodules += Instance(
            "SB_LUT4", p_LUT_INIT=0xEEEE, i_I0=line(m, design.timing), i_I1=0, o_O=(pin := Signal())
        )
        return pin

    result = build("icebreaker", lambda timing: Made(logic, timing))
    modules = json.loads(Path("build/top.json").read_text())
    assert prove_netlist(result.netlist, json.dumps(modules), COMMON, 60, None).proved
    for cell in modules["modules"]["top"]["cells"].values():
        if cell["parameters"].get("LUT_INIT", "").endswith("1110" * 4):
            cell["connections"]["I1"] = ["x"]
    proof = prove_netlist(result.netlist, json.dumps(modules), COMMON, 60, None)
    assert proof.verdict == "undecided"
    assert "undefined" in proof.uncovered["dout"]


def test_an_input_that_synthesis_has_tied_is_not_taken_as_unused():
    result = build("icebreaker", doubtful_designs.ButtonReset)
    modules = json.loads(Path("build/top.json").read_text())
    modules["modules"]["top"]["ports"]["button_0__io"] = {"direction": "output", "bits": ["1"]}
    proof = prove_netlist(result.netlist, json.dumps(modules), COMMON, 60, None)
    assert "has tied the input button:0" in proof.uncovered["dout"]


def test_a_memory_of_zeros_keeps_them_with_no_board():
    """Only ones are ever written, so synthesis would gladly take it as all ones."""

    def logic(m, design, platform):
        m.submodules += (flags := Memory(shape=1, depth=4, init=[]))
        write, read, count = flags.write_port(), flags.read_port(domain="comb"), counter(m, 2)
        m.d.comb += [write.addr.eq(count), write.data.eq(1), write.en.eq(design.knob)]
        m.d.comb += read.addr.eq(count)
        m.d.sync += (pin := Signal()).eq(Mux(read.data, line(m, QUICK), count[0]))
        return pin

    assert prove(WithKnob(logic), QUICK).verdict == "counterexample"
