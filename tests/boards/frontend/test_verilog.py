"""Anybody's Verilog as a design: what is found in it, what it may use, and what is refused."""

import re
from pathlib import Path

import pytest

from tests.support import icarus, needs, picked, slow, ws2812
from tests.verilog import VERILOG, driver, first_frames, saved, simulated
from ws2812_boards import Verilog, elaborate
from ws2812_boards.hdl import files

RING = VERILOG / "ring.v"


def test_the_ports_are_found_and_the_report_says_which():
    result = simulated(RING, "--preview", "ring.png").json
    assert (result["verdict"], result["chip"]) == ("pass", "common")
    assert Path("ring.png").exists()
    assert [(line["signal"], line["frames"][0]["wire"]) for line in result["lines"]] == [
        ("DIN", "12c4e7" * 3)
    ]
    assert result["assumes"][:-1] == [
        "The top module is ring, and its clock is clk.",
        "Its parameters are CLK_HZ = 12000000, LEDS = 3.",
        "DIN is an LED pin.",
        "No LEDs are on any other output: busy.",
        "Its reset is rst_n, active low, and asserted for 16 cycles after power-on.",
    ]


def test_parameters_and_defines_change_the_frame():
    options = ["--param", "LEDS=5", "--define", "COLOUR=24'h00ff81"]
    assert first_frames(RING, *options) == {"DIN": "00ff81" * 5}


def test_counts_for_another_clock_fail():
    assert simulated(RING, "--param", "CLK_HZ=50000000", "--seconds", "3ms").status == 1


def test_systemverilog_with_a_package_is_read():
    assert first_frames(VERILOG / "lamp.sv") == {"dout": "12c4e7"}


@slow
def test_a_long_first_wait_is_sat_out_unasked():
    design = ["--design", VERILOG / "real_delay.v", "--clock", "27MHz", "--json"]
    [line] = ws2812("sim", *design).json["lines"]
    assert (line["verdict"], line["frames"][0]["wire"]) == ("pass", "00ff81")
    assert line["frames"][0]["start"] == pytest.approx(0.1, abs=1e-6)


def test_from_python_it_is_one_call():
    netlist = elaborate("icebreaker", Verilog(VERILOG / "live_colour.v"))
    lines = netlist.simulate(0.001, inputs={"colour": 0x0A0B0C}, engine="wasm")
    assert netlist.check(lines)["dout"].frames[0].wire.hex() == "0a0b0c"


def test_files_are_found_from_any_folder_and_their_names_stay_text():
    folder = "a b; `x` $(y)/it's"
    saved("@0 010203\n", f"{folder}/data/colours.hex")
    saved("`define PLACE 0\n", "else where/-place.vh")
    rom = """`include "-place.vh"
    module rom #(parameter FILE = "") (output [23:0] word);
      reg [23:0] words [0:1];
      initial $readmemh(FILE, words);
      assign word = words[`PLACE];
    endmodule"""
    before = 'parameter FILE = "", NOTE = ""; wire [23:0] word; rom #(FILE) rom (word);'
    top = saved(driver(before=before, colour="word"), f"{folder}/-top;.v")
    options = [
        *("--source", saved(rom, "rom; write_json x.v"), "--include", "else where"),
        *("--param", "FILE=data/colours.hex", "--param", 'NOTE="); endmodule; !touch x #'),
        *("--define", "NOTE=; write_json x"),
    ]
    assert first_frames(top, *options) == {"dout": "010203"}
    assert not Path("x").exists()


def test_each_bit_of_a_bus_is_found_and_an_inverted_one_is_not_excused():
    ports, pin = "input clk, output reg [2:1] o = 2, output busy", "o <= {!high, high}"
    result = simulated(saved(driver(ports, before="assign busy = sending;", pin=pin))).json
    assert [(line["signal"], line["verdict"]) for line in result["lines"]] == [
        ("o[1]", "pass"),
        ("o[2]", "fail"),
    ]
    assert "It looks inverted" in result["lines"][1]["causes"][0]


def test_a_resets_polarity_comes_from_its_logic_and_not_from_its_name():
    text = driver("input clk, reset, output reg dout", pin="dout <= high; if (!reset) slot <= 0")
    result = simulated(saved(text)).json
    assert result["verdict"] == "pass"
    assert "reset, active low" in result["assumes"][-2]
    assert simulated("leds.v", "--reset", "reset").status == 1


OWN_PLL = """wire clk;
  SB_PLL40_CORE #(.FEEDBACK_PATH("SIMPLE"), .DIVR(0), .DIVF(63), .DIVQ(6), .FILTER_RANGE(1))
    pll (.REFERENCECLK(osc), .PLLOUTCORE(clk), .RESETB(1'b1), .BYPASS(1'b0));
  reg own = 0;
  SB_IO #(.PIN_TYPE(6'b010100)) pad (.PACKAGE_PIN(dout), .OUTPUT_CLK(clk), .D_OUT_0(own));"""
OWN_REGISTER = {
    "ecp5": 'FD1S3AX #(.GSR("DISABLED")) flop (.CK(clk), .D(own), .Q(dout));',
    "gowin": "wire q; DFF flop (.CLK(clk), .D(own), .Q(q)); OBUF pad (.I(q), .O(dout));",
}


def test_a_users_own_pll_and_pad_are_understood():
    text = driver("input osc, output dout", before=OWN_PLL, pin="own <= high")
    assert first_frames(saved(text)) == {"dout": "12c4e7"}


@slow
@pytest.mark.parametrize("family", OWN_REGISTER)
def test_the_cells_of_each_family_are_understood(family):
    before = f"reg own = 0; {OWN_REGISTER[family]}"
    saved(driver("input clk, output dout", before=before, pin="own <= high"))
    assert ws2812("prove", "leds.v").status == 0
    outcome = simulated("leds.v", "--board", "icebreaker")
    assert outcome.status == 2
    assert "cannot be for a board with the iCE40" in outcome.error


@slow
def test_a_preset_builds_for_a_gowin_and_its_ports_connect_and_verify():
    before = """reg idle; always @(posedge clk or negedge rst_n)
      if (!rst_n) idle <= 1; else idle <= !sending;"""
    pin = "dout <= high && (!idle || !phase); if (!rst_n) {dout, slot, phase} <= 0"
    ports, colour = "input clk, rst_n, blue, output reg dout", "{8{blue}}"
    text = driver(ports, before=before, pin=pin, colour=colour)
    at_27_mhz = text.replace("[3:0] phase", "[5:0] phase").replace("== 14", "== 33")
    saved(at_27_mhz.replace("? 8 : 4", "? 19 : 9"))
    options = ["--connect", "rst_n=button:0", "--connect", "blue=button:1", "--set", "blue=1"]
    result = ws2812("build", "tang-nano-9k", "--design", "leds.v", *options, "--verify", "--json")
    assert result.status == 0, result.err
    assert result.json["verified"], result.err


def test_a_source_supplies_an_instance_in_a_python_design():
    python = """
from amaranth import ClockSignal, Elaboratable, Instance, Module, Signal

class Top(Elaboratable):
    def __init__(self, timing):
        self.dout = Signal()

    def elaborate(self, platform):
        m = Module()
        m.submodules += Instance("leds", p_COLOUR=0x405060, i_clk=ClockSignal(), o_dout=self.dout)
        return m
"""
    saved(python, "top.py")
    saved(driver(before="parameter COLOUR = 0;", colour="COLOUR"))
    assert first_frames("top.py:Top", "--source", "leds.v") == {"dout": "405060"}
    saved(driver(before="parameter COLOUR = 0; always @(posedge clk) dout <= 0;"))
    assert "has more than one driver" in simulated("top.py:Top", "--source", "leds.v").error


COMPARISONS = [
    *(f"count {operator} LIMIT" for operator in ("<", "<=", ">", ">=", "==", "!=")),
    *("LIMIT > count", "LIMIT <= count", "count < 2 * LIMIT - 1", "signed_count < LIMIT"),
    *("count == WHOLE", "count != WHOLE", "count < WHOLE", "count > 2.5"),
    "count < (count[0] ? LIMIT : 4)",
    "signed_count < -0.5",
]


@needs("iverilog")
def test_a_comparison_with_a_real_number_means_what_it_does_under_icarus():
    """Each bit of the pixel is one comparison, and each frame has another count."""
    before = "\n".join(
        [
            "parameter LIMIT = 2.4, WHOLE = 3.0; reg [2:0] count = 0; integer signed_count = -2;",
            *(f"wire c{n} = {text};" for n, text in enumerate(COMPARISONS)),
        ]
    )
    colour = "{" + ", ".join(f"c{n}" for n in range(len(COMPARISONS))) + "}"
    step = (
        "if (slot == 1 && !phase) begin count <= count + 1; signed_count <= signed_count + 1; end"
    )
    saved(driver(before=before, colour=colour, pin=f"dout <= high; {step}"))
    bench = """`timescale 1ns / 1ps
    module bench; reg clk = 0; wire dout; leds leds (clk, dout); always #41.667 clk = !clk;
      initial begin $dumpfile("real.vcd"); $dumpvars(0, dout); #3140000 $finish; end endmodule"""
    icarus(saved(bench, "bench.v"), "leds.v")
    [line] = simulated("leds.v", "--seconds", "3.14ms").json["lines"]
    frames = [frame["wire"] for frame in line["frames"]]
    assert len(set(frames)) >= 5
    assert [frames] == list(picked("real.vcd")[1].values())


def test_a_real_parameter_keeps_its_digits_and_a_name_may_be_in_another_module():
    other = """module other #(parameter SECONDS = 0.0) (output [23:0] ns);
      wire [7:0] own = 8'h56; localparam integer NS = SECONDS * 1e9; assign ns = NS; endmodule"""
    before = "parameter T = 0.0; wire [23:0] ns; other #({}) other (ns);"
    for seconds, colour, options, frame in [
        ("0.35e-6", "ns", [], "00015e"),
        ("0", "other.own", [], "000056"),
        ("0", "$rtoi(T * 1e9)", ["--param", "T=0.35e-6"], "00015e"),
    ]:
        saved(driver(before=before.format(seconds), colour=colour) + other)
        assert first_frames("leds.v", *options) == {"dout": frame}


def test_a_broken_lane_beside_a_good_one_is_judged_too():
    saved(driver("input clk, output reg [1:0] leds = 0", pin="leds <= {sending, high}"))
    verdicts = [line["verdict"] for line in simulated("leds.v").json["lines"]]
    assert verdicts == ["pass", "fail"]


BAD = {
    "syntax": (driver(before="wire oops = ;"), [], "leds.v:5: "),
    "module": (driver(before="wire x; timer timer (x);"), [], "leds.v:5: nothing defines the mod"),
    "include": (driver(before='`include "gone.vh"'), [], "leds.v:5: there is no file gone.vh"),
    "memory": (
        driver(before='reg m [0:1]; initial $readmemh("gone.hex", m);'),
        [],
        "leds.v:5: there is no file gone.hex",
    ),
    "clock": (
        "\nmodule leds (input a, output dout); assign dout = a; endmodule",
        [],
        "leds.v:2: the module has no clock",
    ),
    "testbench": ("module bench; initial $finish; endmodule", [], "leds.v:1: bench has no outputs"),
    "port": (driver(), ["--led", "din"], "leds.v:1: "),
    "parameter": (driver(), ["--param", "LEDS=2"], "leds.v:1: leds has no parameter LEDS"),
    "define": (driver(), ["--define", "A=1\nB"], "must be one line"),
    "real sum": (
        driver(before="wire [7:0] x = phase * 1.5;", colour="x"),
        [],
        "leds.v:5: a signal meets a real number here",
    ),
    "real label": (
        driver(
            before="integer n = 0; reg x; always @* case (n) 0.6: x = 1; default x = 0; endcase"
        ),
        [],
        "leds.v:5: a signal meets a real number here",
    ),
    "real condition": (
        driver(pin="dout <= high; if (slot == 260 ? 0.4 : 0.0) dout <= 1"),
        [],
        "leds.v:12: a signal meets a real number here",
    ),
    "real choice": (
        driver(before="wire [3:0] x = (slot[0] ? 4.0 : 2.4) * 2;", colour="x"),
        [],
        "leds.v:5: a signal meets a real number here",
    ),
    "two tops": (driver() + driver(name="more"), [], "could be leds or more. Name it with --top"),
    "two pins": (
        driver("input clk, output reg left = 0, right = 0", pin="{left, right} <= {2{high}}"),
        [],
        "the LED pin could be left or right. Name it with --led",
    ),
    "two resets": (
        driver(
            "input clk, rst_a, rst_b, output reg dout",
            pin="dout <= high; if (rst_a || rst_b) slot <= 0",
        ),
        [],
        "the reset could be rst_a or rst_b. Name it with --reset",
    ),
    "two blocks": (
        driver(before="always @(posedge clk) dout <= 0;"),
        [],
        "dout has more than one driver, at leds.v:5 and leds.v:12",
    ),
    "set and reset": (
        driver(
            before="""reg x; always @(posedge clk, posedge slot[0], posedge slot[1])
            if (slot[0]) x <= 0; else if (slot[1]) x <= 1; else x <= !x;""",
            colour="x",
        ),
        [],
        "leds.v:5: this register can be set to more than one value",
    ),
    "inner z": (
        driver(
            "input clk, output dout",
            before="reg own = 0; assign dout = slot == 9 ? 1'b0 : slot != 99 ? own : 1'bz;",
            pin="own <= high",
        ),
        [],
        "leds.v:5: this z cannot be built",
    ),
    "empty": ("", [], "leds.v has no module"),
}


@pytest.mark.parametrize("kind", BAD)
def test_bad_input_gets_one_line_with_the_users_file(kind):
    text, options, message = BAD[kind]
    outcome = ws2812("prove", saved(text), *options)
    assert outcome.status == 2
    assert message in outcome.error
    assert "ws2812_" not in outcome.error


def test_reading_has_limits_of_size_and_of_time(monkeypatch):
    saved(driver() + " " * files.MAX_BYTES, "large.v")
    assert "with 16 MB in all" in ws2812("prove", "large.v").error
    monkeypatch.setattr(files, "MAX_SECONDS", 0.01)
    saved(driver(before="wire never_read_before;"))
    assert "takes more than 0.01 s, which is the limit" in ws2812("prove", "leds.v").error


@slow
def test_a_users_constraints_give_the_pins_and_it_verifies_and_is_proved():
    options = ["--constraints", VERILOG / "ring.pcf", "--verify", "--prove", "--json"]
    outcome = ws2812("build", "icebreaker", "--design", RING, *options)
    result = outcome.json
    assert (outcome.status, result["proof"]["verdict"], result["warnings"]) == (0, "proved", [])
    assert result["verified"]
    assert "The input rst_n is a reset" in result["proof"]["assumes"][-1]
    placed = {name: pin["package"] for name, pin in result["pins"].items()}
    assert placed == {"dout0": "43", "rst_n": "10", "busy": "11"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("set_io clk 4\nset_io dout 2", "but the oscillator of icebreaker is on FPGA pin 35"),
        ("set_io clk 35", "gives no pin to dout, which goes to the LEDs"),
        ("set_io clk 35\nset_io dout", "pins.pcf:2: this cannot be read"),
        ("set_io dout 39", "it is open drain"),
        ("set_io clk 35\nset_io dout 4\nset_io busy 11", "pins.pcf:3: the design has no port busy"),
        ("set_io clk 35\nset_io -nowarn d_out 4", "pins.pcf:2: the design has no port d_out"),
    ],
)
def test_unfit_constraints_are_refused(text, message):
    options = ["--design", saved(driver()), "--constraints", saved(text, "pins.pcf")]
    outcome = ws2812("build", "icebreaker", *options)
    assert outcome.status == 2
    assert message in outcome.error


def test_a_latch_is_not_built():
    saved(driver(before="reg on; always @* if (phase < 2) on = sending;", pin="dout <= high && on"))
    outcome = ws2812("build", "icebreaker", "--design", "leds.v")
    assert outcome.status == 2
    assert "leds.v:5: this makes a latch" in outcome.error


@slow
@pytest.mark.parametrize(
    ("board", "name", "text", "package"),
    [
        (
            "icebreaker",
            "pins.pcf",
            "# Mine.\r\nset_io -nowarn clk 35\r\nset_io -pullup yes dout 10",
            "10",
        ),
        (
            "colorlight-5a75b-v8",
            "pins.lpf",
            'LOCATE COMP "clk" SITE "P6";\nLOCATE COMP "dout"\n  SITE "D4";\n'
            'IOBUF PORT "dout" IO_TYPE=LVCMOS33 DRIVE=8;',
            "D4",
        ),
        ("tang-nano-9k", "pins.cst", 'IO_LOC "clk" 52;\nIO_LOC "dout" 27; // Mine.', "27"),
    ],
)
@pytest.mark.usefixtures("without_pin_check")  # The driver is for 12 MHz.
def test_each_family_takes_its_own_kind_of_constraints(board, name, text, package):
    options = ["--design", saved(driver()), "--constraints", saved(text, name), "--json"]
    result = ws2812("build", board, *options).json
    assert result["pins"]["dout0"]["package"] == package
    assert any("button can short it" in one for one in result["warnings"]) == (package == "10")


LPF = 'LOCATE COMP "dout" SITE "B11"; IOBUF PORT "dout" {};'


@pytest.mark.parametrize(
    ("board", "name", "text", "message"),
    [
        ("ulx3s-12f", "a.lpf", LPF.format("OPENDRAIN=ON"), "it is open drain"),
        ("ulx3s-12f", "a.lpf", LPF.format("IO_TYPE=LVDS"), "not known what IO_TYPE=LVDS does"),
        ("tang-nano-9k", "a.cst", 'IO_LOC "dout" 25; IO_PORT "dout" OPEN_DRAIN=ON;', "open drain"),
    ],
    ids=["ecp5", "differential", "gowin"],
)
def test_an_led_pad_that_would_not_show_the_pins_level_is_refused(board, name, text, message):
    outcome = ws2812(
        "build", board, "--design", saved(driver()), "--constraints", saved(text, name)
    )
    assert outcome.status == 2
    assert message in outcome.error


@slow
def test_open_drain_as_an_attribute_of_the_users_own_pad_is_refused():
    pad = '(* OPENDRAIN="ON" *) TRELLIS_IO #(.DIR("OUTPUT")) pad (.B(dout), .I(line), .T(1\'b0));'
    text = driver("input clk, output dout", before=f"reg line = 0; {pad}", pin="line <= high")
    outcome = ws2812("prove", saved(text))
    assert outcome.status == 2
    assert "makes dout open drain" in outcome.error


@pytest.mark.parametrize("engine", ["wasm", pytest.param("auto", marks=slow)])
def test_a_pulse_that_a_register_on_the_other_edge_adds_is_seen(engine):
    """Sampled once a cycle, the gap before it is lost, and the two look like one right pulse."""
    kick = "reg kick = 0, line = 0; always @(negedge clk) kick <= sending && phase == 5;"
    kick += "always @(posedge clk, posedge kick) if (kick) line <= 1; "
    kick += "else line <= sending && phase < 4;"
    text = driver("input clk, output dout", before=f"{kick} assign dout = line;", pin="")
    options = ["--chip", "ws2812b", "--seconds", "0.4ms", "--engine", engine, "--json"]
    [line] = ws2812("sim", "--design", saved(text), *options).json["lines"]
    assert line["verdict"] == "fail"
    assert round(line["violations"][0]["measured"]) == 42


@slow
def test_a_cell_whose_name_two_families_have_is_told_by_its_ports():
    lut = "LUT4 #(.INIT(16'hAAAA)) same (.I0(line), .I1(1'b0), .I2(1'b0), .I3(1'b0), .F(dout));"
    text = driver("input clk, output dout", before=f"reg line = 0; {lut}", pin="line <= high")
    assert first_frames(saved(text)) == {"dout": "12c4e7"}


@pytest.mark.parametrize(
    ("board", "name", "text", "written"),
    [
        ("tang-nano-9k", "a.cst", 'IO_LOC "dout" 25; IO_LOC "go" 3;', r"go.*PULL_MODE=UP"),
        (
            "tang-nano-9k",
            "a.cst",
            'IO_PORT "go" PULL_MODE=NONE; /* Mine;\n*/ IO_LOC "dout" 25; IO_LOC "go" 71,70;',
            r'go.*" 71;(?s:.*)go.*PULL_MODE=NONE',
        ),
        ("tang-nano-9k", "a.cst", 'IO_LOC "dout" IOB8[B]; IO_LOC "go" 3;', r'dout.*" 26;'),
        (
            "icebreaker",
            "a.pcf",
            "set_io dout 4\nset_io -pullup yes -pullup_resistor 10K go 10",
            r"-pullup yes -pullup_resistor 10K \w*go",
        ),
        ("ulx3s-12f", "a.lpf", "LOCATE COMP dout SITE B11; LOCATE COMP go SITE R1;", r"go.*R1"),
    ],
)
def test_constraints_are_read_as_people_write_them(board, name, text, written):
    saved(driver("input clk, go, output reg dout = 0", colour="go"))
    netlist = elaborate(board, Verilog("leds.v"), tie_inputs=True, constraints=saved(text, name))
    assert re.search(written, netlist.files["top" + Path(name).suffix])


@slow
def test_a_cell_of_the_smaller_gowins_is_known():
    saved(driver(before="wire [31:0] word; FLASH608K flash (.XE(clk), .DOUT(word));"))
    assert first_frames("leds.v") == {"dout": "12c4e7"}
