"""Proofs of Verilog: its verdicts, their causes, and designs that once fooled the trusted part."""

import time
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support import slow, ws2812
from tests.verilog import VERILOG, driver, saved
from ws2812 import chips
from ws2812_boards import Verilog, prove
from ws2812_proof import prover
from ws2812_proof.guidance import strategy
from ws2812_proof.guidance.cegar import first_fault
from ws2812_proof.trusted import model
from ws2812_proof.trusted.model import Abstraction
from ws2812_proof.trusted.obligation import Obligation
from ws2812_proof.trusted.search import GaveUpError
from ws2812_proof.trusted.steady import steadiness

pytestmark = slow


def proved(design, *options):
    """The whole result, and that for the only pin."""
    result = ws2812("prove", design, *options, "--json").json
    assert "pins" in result, result
    [pin] = result["pins"].values()
    return result, pin


def test_a_proof_names_the_chip_the_periods_and_every_guess():
    outcome = ws2812("prove", VERILOG / "lamp.sv")
    assert outcome.status == 0
    assert "Against common, the best fit" in outcome.out
    rows = [" ".join(line.split()) for line in outcome.out.splitlines()]
    assert "T1H 650-750 ns 666.7 ns 666.7 ns" in rows
    assert "reset 300 µs or more 300 µs or more -" in rows
    assert "Every register starts at its initial value, or at 0 if it has none." in rows
    assert "dout is an LED pin." in rows
    assert "It has no reset." in rows


def test_a_sized_parameter_reaches_systemverilog_and_a_rom_is_read():
    """ABC's check of its own result crashes on the first of these."""
    text = (VERILOG / "lamp.sv").read_text().replace("? 8 : 4", "? ONE : 4")
    saved(text.replace("(input logic", "#(parameter ONE = 0) (input logic"), "lamp.sv")
    result, pin = proved("lamp.sv", "--param", "ONE=4'd9")
    assert pin["periods"]["t1h"] == [750, 750]
    assert "cycles" not in result
    rom = "reg [23:0] rom [0:1]; initial begin rom[0] = 24'h12c4e7; rom[1] = 24'h00ff81; end"
    assert proved(saved(driver(before=rom, colour="rom[slot[8]]")))[0]["verdict"] == "proved"


def test_counts_for_another_clock_are_a_wrong_pulse():
    result, pin = proved(VERILOG / "ring.v", "--param", "CLK_HZ=50000000")
    assert (result["verdict"], pin["cause"]) == ("counterexample", "pulse")


def test_a_colour_that_changes_inside_a_bit_is_refuted_until_it_is_held():
    result, pin = proved(VERILOG / "live_colour.v", "--vcd", "why.vcd")
    assert (result["verdict"], pin["cause"]) == ("counterexample", "inputs")
    assert list(pin["inputs"]) == ["colour"]
    assert len(pin["inputs"]["colour"]) <= 2
    assert ws2812("check", "why.vcd", "--signal", "dout", "--chip", result["chip"]).status == 1
    result, _ = proved(VERILOG / "live_colour.v", "--hold", "colour=0x123456")
    assert result["verdict"] == "proved"
    assert "The input colour is always 0x123456." in result["assumes"]


def test_a_rest_of_a_tenth_of_a_second_is_proved():
    proof = prove(Verilog(VERILOG / "real_delay.v"), 27e6)
    pin = proof.pins["led"]
    assert (proof.verdict, proof.chip, pin.suits) == ("proved", chips.WS2812B, ["ws2812b"])
    assert pin.periods["t0h"] == pytest.approx((407.4, 407.4), abs=0.1)
    assert "T0H of 407.4 ns is over the 380 ns" in pin.warnings[0]


def test_a_fault_that_follows_a_long_rest_is_found():
    text = (VERILOG / "real_delay.v").read_text().replace("5'd24", "5'd23")
    result, pin = proved(saved(text), "--clock", "27MHz", "--param", "REST=270000")
    assert result["verdict"] == "counterexample"
    assert "bits left over (23)" in pin["reason"]


def test_sending_at_once_is_told_apart_from_a_wrong_pulse():
    eager = driver(rest=60).replace("slot = 0", "slot = 59")
    result, pin = proved(saved(eager))
    assert (result["verdict"], pin["cause"]) == ("counterexample", "start")
    assert pin["periods"]["reset"][0] == pytest.approx(75_583, abs=1)
    assert "ws2812b" in pin["suits"]
    _, pin = proved(saved(eager.replace("? 8 : 4", "? 13 : 4")))
    assert (pin["cause"], pin["periods"]) == ("pulse", {})


def test_one_endless_frame_is_refuted():
    result, pin = proved(saved(driver().replace("+ 23 ? 0", "+ 23 ? 256")))
    assert result["verdict"] == "counterexample"
    assert "never rests once it sends" in pin["reason"]


@pytest.mark.parametrize("board", [[], ["--board", "icebreaker"]])
def test_a_bit_of_a_bidirectional_bus_that_is_only_read_is_free(board):
    ports, before = (
        "input clk, inout [1:0] pause, output reg dout = 0",
        "assign pause[0] = sending;",
    )
    saved(driver(ports, before=before, pin="dout <= high && !pause[1]"))
    _, pin = proved("leds.v", *board)
    assert pin["verdict"] == "counterexample"
    assert "pause was" in pin["reason"]


def test_a_released_output_that_is_read_back_is_free():
    ports, before = "input clk, output sda, output reg dout = 0", "assign sda = slot ? 1'bz : 1'b0;"
    saved(driver(ports, before=before, pin="dout <= high && !sda"))
    assert proved("leds.v")[0]["verdict"] == "undecided"


def latching(when):
    """It picks each bit out of a register all through that bit."""
    ports = "input clk, load, input [23:0] colour, output reg dout = 0"
    pin = f"dout <= high; if ({when}) latched <= colour"
    return saved(driver(ports, before="reg [23:0] latched = 0;", colour="latched", pin=pin))


def test_pixel_data_that_is_latched_between_frames_is_proved():
    assert proved(latching("load && !sending"))[0]["verdict"] == "proved"


@pytest.fixture
def domain_of(monkeypatch):
    """What the trusted part makes of a design, with no guidance."""

    def stop(netlist, reading, *others, **named):
        raise StopIteration(reading)

    def read(design):
        monkeypatch.setattr(prover, "_Prover", stop)
        with pytest.raises(StopIteration) as stopped:
            prove(Verilog(design), 48e6 if "input fast" in Path(design).read_text() else 12e6)
        return next(iter(stopped.value.value.domains), None)

    return read


def is_safe(domain, abstraction):
    made = Obligation(domain, domain.pins[0], chips.WS2812).model(abstraction)
    with suppress(GaveUpError):
        first_fault(made, time.monotonic() + 60)
    return made.is_safe


def test_a_gate_is_not_held_steady_while_its_data_can_be_loaded(monkeypatch):
    """No simulation comes across that colour, so only the search can object."""
    steadied = []
    monkeypatch.setattr(
        model, "steadiness", lambda *given: steadied.append(1) or steadiness(*given)
    )
    monkeypatch.setattr(strategy, "_LONG_RUN_WALL_SECONDS", 1)
    design = latching("load && (!sending || colour == 24'h5a3c96 && slot == 270)")
    assert proved(design)[0]["verdict"] != "proved"
    assert steadied


OWN_CLOCK = """wire fast, lock;
  SB_PLL40_CORE #(.FEEDBACK_PATH("SIMPLE"), .DIVR(0), .DIVF(63), .DIVQ(5), .FILTER_RANGE(1)) pll (
    .REFERENCECLK(osc), .PLLOUTCORE(fast), .LOCK(lock), .RESETB(1'b1), .BYPASS(1'b0));"""
WRONG = {
    "a register on the other edge that is preset, and then falls": driver(
        before="""reg began = 0, odd = 0, seen = 0;
        always @(negedge clk) began <= 1;
        always @(negedge clk or negedge began) if (!began) odd <= 1; else odd <= 0;
        always @(posedge clk) if (odd) seen <= 1;""",
        pin="dout <= high || (seen && !odd && slot == 270)",
    ),
    "an input that ends a pulse early, and may come and go within that cycle": driver(
        "input clk, hurry, output dout",
        before="reg own = 0, last = 0; assign dout = own && !(last && hurry);",
        pin="own <= high; last <= phase == 7",
    ),
    "a reset at power-on that ends before a slow clock's first edge": driver(
        "input fast, output reg dout = 0",
        before="""reg [1:0] count = 0; reg began = 0, odd = 0; wire clk = count[1];
        always @(posedge fast) {began, count} <= {1'b1, count + 2'd1};
        always @(posedge clk or negedge began) if (!began) odd <= 1; else odd <= 0;
        reg was = 0, mark = 0; always @(posedge clk) was <= 1;
        always @(posedge clk or negedge began) if (!began) mark <= 0; else mark <= odd && !was;""",
        pin="dout <= high || mark",
    ),
    "a divider that counts in another way until a PLL locks": driver(
        "input osc, output reg dout = 0",
        before=f"""{OWN_CLOCK}
        reg clk = 0, half = 0;
        always @(posedge fast) begin half <= !half; if (lock || half) clk <= !clk; end""",
    ),
}


@pytest.mark.parametrize("kind", WRONG)
def test_no_hints_miss_what_happens_between_cycles_or_before_a_lock(domain_of, kind):
    domain = domain_of(saved(WRONG[kind]))
    for waits in (False, True) if domain else ():
        assert not is_safe(
            domain, Abstraction(domain.aig.registers, (), lambda _, waits=waits: waits)
        )
    assert (domain is None) == ("PLL" in kind)


def test_latches_may_be_taken_as_open_only_if_none_can_close(domain_of):
    """As a 0 it would do no harm."""
    for enable, is_right in (("phase != 15", True), ("phase != 12", False)):
        before = f"reg extra; always @* if ({enable}) extra = high;"
        domain = domain_of(saved(driver(before=before, pin="dout <= extra")))
        abstraction = Abstraction(domain.aig.registers, (), lambda _: False, open_latches=True)
        assert is_safe(domain, abstraction) == is_right


def test_a_divided_clocks_first_cycle_counts_only_if_it_is_whole():
    """The pin first rises after 960 cycles, which would be the 80 µs that the chip needs."""
    before = "reg [1:0] count = 0; wire clk = count[1]; always @(posedge fast) count <= count + 1;"
    text = driver("input fast, output reg dout = 0", before=before, rest=64)
    options = ["--clock", "48MHz", "--chip", "ws2812b-lp50"]
    _, pin = proved(saved(text.replace("phase = 0", "phase = 1")), *options)
    assert pin["verdict"] == "counterexample"
    assert "reset of 79.9" in pin["reason"]


def test_a_latch_is_free_while_it_is_closed_and_harmless_if_it_never_is():
    def with_latch(enable, pulse=8):
        before = f"reg on; always @* if ({enable}) on = sending;"
        text = driver(before=before, pin="dout <= high && on").replace("? 8", f"? {pulse}")
        return proved(saved(text))

    result, pin = with_latch("phase < 2")
    assert pin["verdict"] == "undecided"
    assert "a latch" in pin["reason"]
    assert "The latch at leds.v:5 may have any value while it is closed." in result["assumes"]
    assert with_latch("phase != 15")[1]["verdict"] == "proved"
    assert with_latch("phase != 15", pulse=14)[1]["verdict"] == "counterexample"


@pytest.mark.parametrize(
    "before",
    [
        "reg armed; always @(posedge clk) if (go) armed <= 1;",
        """reg flags [0:1]; wire armed = flags[slot[0]];
        always @(posedge clk) if (go) flags[slot[1]] <= 1;""",
    ],
)
def test_what_has_no_initial_value_starts_at_zero_and_not_as_suits_synthesis(before):
    pin = "dout <= armed ? high : phase[0]"
    text = driver("input clk, go, output reg dout = 0", before=before, pin=pin)
    assert proved(saved(text))[0]["verdict"] == "counterexample"


def test_the_periods_count_a_rise_that_an_input_brings_forward():
    before = "reg early = 0, first = 0, rest = 0; assign dout = rest || (first && early);"
    pin = "early <= go; first <= sending && !phase; rest <= high && phase"
    text = driver("input clk, go, output dout", before=before, pin=pin).replace("? 8", "? 9")
    _, pin = proved(saved(text), "--chip", "ws2812b")
    assert pin["periods"]["t1l"] == pytest.approx((500, 583.3), abs=0.1)
    assert "common" not in pin["suits"]
    assert "out of gates" in pin["warnings"][-1]


def test_a_pulse_that_a_reset_stretches_rules_out_a_chip():
    pin = """late <= {late, rst}; dout <= high;
    if (rst || late) begin {phase, slot} <= 0; dout <= dout && !late[2]; end"""
    saved(driver("input clk, rst, output reg dout = 0", before="reg [2:0] late = 0;", pin=pin))
    assert proved("leds.v", "--chip", "ws2812b")[1]["suits"][:2] == ["ws2812b", "ws2812b-v5"]
    _, pin = proved("leds.v", "--chip", "common")
    assert pin["cause"] == "reset"
    assert "reset does not end the pulse" in pin["reason"]


@pytest.mark.parametrize(
    "core",
    [
        "transmitter",
        "driver --fifo-depth 4 --invert",
        "framebuffer --pixels 4 --lanes 2",
        "wishbone --pixels 4 --no-init",
    ],
)
def test_our_own_exported_cores_are_proved_as_verilog(core):
    assert ws2812("export", *core.split(), "-o", "core.v").status == 0
    result = ws2812("prove", "core.v", *["--invert"] * ("--invert" in core), "--json").json
    assert (result["verdict"], result["chip"]) == ("proved", "common"), result


def sender(zero, one, period, rest):
    """It starts each frame when it is asked to."""
    return f"""module leds (input clk, input go, input [23:0] colour, output reg dout = 0);
  reg [5:0] phase = 0;
  reg [8:0] slot = 0;
  reg value = 0;
  wire ends = phase == {period} - 1;
  always @(posedge clk) begin
    phase <= ends ? 0 : phase + 1;
    if (ends) value <= colour[0];
    if (ends && (slot != {rest} - 1 || go)) slot <= slot == {rest} + 23 ? 0 : slot + 1;
    dout <= slot >= {rest} && phase < (value ? {one} : {zero});
  end
endmodule
"""


def test_the_chip_that_is_blamed_fits_both_kinds_of_bit():
    """Its zeros suit a ws2812 as well, and its fault is that a bit follows the input."""
    text = sender(5, 10, 15, 64).replace("if (ends) value <=", "value <=")
    result, pin = proved(saved(text))
    assert (result["chip"], pin["cause"]) == ("ws2812b", "inputs")


def test_zeros_that_are_always_wrong_are_not_blamed_on_an_input():
    _, pin = proved(saved(sender(2, 10, 15, 64)), "--chip", "ws2812b")
    assert pin["cause"] == "pulse"


def test_a_first_frame_that_comes_early_is_not_measured_as_a_short_reset():
    text = sender(4, 8, 15, 256).replace("reg [8:0] slot = 0", "reg [8:0] slot = 255")
    _, pin = proved(saved(text), "--chip", "ws2812")
    assert (pin["cause"], pin["periods"]["reset"][0], pin["warnings"]) == ("start", 300_000, [])


@pytest.mark.parametrize(("data", "wrong"), [("a", "select && b"), ("b", "!select && a")])
def test_a_net_inside_an_open_loop_has_the_value_that_comes_round_it(monkeypatch, data, wrong):
    """Either net is `x` in the end, which then stretches a pulse."""
    monkeypatch.setattr("ws2812_proof.guidance.abstraction._FEW", 0)
    loop = """wire a, b; reg kept = 0, late = 0;
      SB_LUT4 #(.LUT_INIT(16'hCACA)) one (.I0(b), .I1(x), .I2(select), .I3(1'b0), .O(a));
      SB_LUT4 #(.LUT_INIT(16'hCACA)) two (.I0(x), .I1(a), .I2(select), .I3(1'b0), .O(b));"""
    pin = f"if (!sending) kept <= {data}; late <= {wrong}; dout <= high || (sending && late)"
    ports = "input clk, select, x, output reg dout = 0"
    design = driver(ports, before=loop, colour="{24{kept}}", pin=pin)
    _, result = proved(saved(design), "--chip", "common")
    assert result["verdict"] != "proved"


def test_a_reload_that_a_timer_can_ask_for_beside_a_button_is_not_assumed_away():
    timer = "reg [23:0] age = 0; always @(posedge clk) age <= age + 1;"
    boot = f"{timer} SB_WARMBOOT boot (.BOOT(age[23] | button), .S0(1'b0), .S1(1'b0));"
    _, result = proved(saved(driver("input clk, button, output reg dout = 0", before=boot)))
    assert result["verdict"] == "undecided"
    assert "SB_WARMBOOT" in result["reason"]


def test_a_chip_to_prove_against_brings_its_own_size_of_pixel():
    outcome = ws2812("prove", "driver", "--chip", "sk6812", "--against", "sk6812-rgbw")
    assert outcome.status == 2
    _, result = proved(saved(driver().replace("? 8 : 4", "? 7 : 4")), "--against", "sk6812-rgbw")
    assert (result["verdict"], result["order"]) == ("counterexample", "GRBW")
