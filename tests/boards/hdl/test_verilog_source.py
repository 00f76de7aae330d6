"""Verilog is read as people write it, and refused where a simulator would see another design."""

from pathlib import Path

import pytest

from tests.support import ws2812
from tests.verilog import driver, first_frames, saved, simulated
from ws2812 import InputError
from ws2812_boards import Verilog, elaborate

ROM = "reg [23:0] rom [0:1]; initial $readmemh({}, rom);"
READ = {
    "false ifdef": "`ifdef NEVER\nmodule old (output o); endmodule\n`endif\n" + driver(),
    "ports from an include": driver('\n`include "ports.vh"\n'),
    "escaped name": driver(name="\\my.leds "),
    "testbench beside it": driver() + "module bench; wire d; leds leds (1'b0, d); endmodule",
    "comma too many": driver("input clk, output reg dout = 0,"),
    "keywords of SystemVerilog": driver(before="wire [23:0] bit = 24'h12c4e7;", colour="bit"),
    "translate_off": driver(
        before="// synthesis translate_off\nclass x;\n// synthesis translate_on"
    ),
    "printing": driver(pin='dout <= high; $display("%f", $realtime); if (0) $finish'),
    "space after a backslash": "`define C 24'h12c400 + \\ \n 8'he7\n" + driver(colour="`C"),
    "net in a block": driver(
        before="wire [23:0] c; always @* c = 24'h12c4e7 | !clk & 0;", colour="c"
    ),
    "<= at first": driver(before="reg [23:0] c; initial c <= 24'h12c4e7;", colour="c"),
    "small delay": driver(pin="dout <= #1 high"),
    "shared loop counter": driver(
        before="""integer n; reg [23:0] a = 0, b = 0;
        always @(posedge clk) for (n = 0; n < 24; n = n + 1) a[n] <= 24'h12c4e7 >> n;
        always @(posedge clk) for (n = 0; n < 24; n = n + 1) b[n] <= a[n];""",
        colour="b",
    ),
    "doubts beside the pin": driver(
        "input clk, output reg dout = 0, output other",
        before="wire none; reg once = slot[0], slow; always @(clk) slow = slot[1];"
        "assign #900 other = none ^ once ^ slow;",
    ),
    "list with the clock": driver(
        before="reg [23:0] c; always @(clk) c = sending ? 24'h12c4e7 : 0;", colour="c"
    ),
    "words of an array from instances": driver(
        before="logic [23:0] c [0:1]; one a (c[0]), b (c[1]);", colour="c[slot[0]]"
    )
    + "module one (output [23:0] q); assign q = 24'h12c4e7; endmodule",
    "supply": driver(before="supply1 on; supply0 off;", colour="{24{on && !off}} & 24'h12c4e7"),
    "constant function of a real": driver(
        before="function integer f (input real x); f = $rtoi(2 * x); endfunction "
        "localparam C = f(615027.5);",
        colour="C",
    ),
    "inner inout": driver(before="wire [23:0] c; one one (c);", colour="c")
    + "module one (inout [23:0] q); assign q = 24'h12c4e7; endmodule",
    "xnor": driver(colour="24'hed3b18 ~^ {24{!sending}}"),
    "names that are not ASCII": '`include "größe.vh"\n'
    + driver(before=ROM.format('"färg.hex"'), colour="rom[`AT]"),
    "a file for each instance": driver(
        before='wire [23:0] a, b; rom #("färg.hex") one (a); rom #("zero.hex") two (b);',
        colour="a ^ b",
    )
    + f'module rom #(FILE = "") (output [23:0] q); {ROM.format("FILE")}'
    + "assign q = rom[1]; endmodule",
    "defparam of a cell": driver(
        "input clk, output dout",
        before="reg own = 0; SB_LUT4 same (.O(dout), .I0(own), .I1(1'b0), .I2(1'b0), .I3(1'b0));"
        "defparam same.LUT_INIT = 16'haaaa;",
        pin="own <= high",
    ),
    "released in a block": driver(
        "input clk, output reg dout = 0, output reg pad",
        before="always @* if (sending) pad = 0; else pad = 'z;",
    ),
}


@pytest.mark.parametrize("kind", READ)
def test_it_is_read(kind):
    saved("input clk, output reg dout = 0", "ports.vh")
    Path("größe.vh").write_text("// Größe\r\n`define AT 1\r\n", "utf-16")
    saved("0 12c4e7", "färg.hex")
    saved("0 0", "zero.hex")
    assert first_frames(saved(READ[kind]), "--led", "dout") == {"dout": "12c4e7"}


def test_files_may_come_in_any_order_and_twice():
    saved(
        '`include "core.v"\nmodule top (input clk, output dout); leds leds (clk, dout); endmodule',
        "a.v",
    )
    saved(driver(colour="`COLOUR"), "core.v")
    saved("`define COLOUR 24'h010203", "defines.v")
    saved("module bench; initial oops oops oops; endmodule", "bench.v")
    netlist = elaborate(None, Verilog(sorted(Path().glob("*.v"))), clock=12e6)
    assert (
        netlist.check(netlist.simulate(0.001, engine="wasm"))["dout"].frames[0].wire.hex()
        == "010203"
    )


def test_a_named_pin_is_reported_by_its_own_name():
    saved(driver("input clk, output reg dout = 0, dout2 = 0", pin="dout2 <= high"))
    assert "dout2" in first_frames("leds.v", "--led", "dout2")
    assert "dout2" in simulated("leds.v", "--led", "dout2").out


def through(before):
    return driver("input clk, output dout", before=f"reg own = 0; {before}", pin="own <= high")


REFUSED = {
    "list": (through("reg y; always @(phase) y = own; assign dout = y;"), "reads own, which"),
    "one bit in a list": (
        driver(before="reg y; always @(slot[0]) y = slot[1];", colour="y"),
        "reads slot, which",
    ),
    "list with the clock, at the pin": (
        through("reg y; always @(clk) y = own; assign dout = y;"),
        "reads own, which",
    ),
    "two lists with the clock": (
        driver(before="reg a, b; always @(clk) a = slot[0]; always @(clk) b = a;", colour="b"),
        "which its list leaves out",
    ),
    "delay": (through("assign #(0, 300) dout = own;"), "waits for this delay"),
    "delay in a coarse unit": (
        "`timescale 1us/1ns "
        + driver(before="reg y; always @(posedge clk) y <= #1 slot;", colour="y"),
        "waits for this delay",
    ),
    "wait": (
        through("reg y; always @(posedge own) begin y = 1; #400 y = 0; end assign dout = y;"),
        "a simulator waits here",
    ),
    "initial block": (driver(before="reg y; initial y = sending;", colour="y"), "is no constant"),
    "variable never set": (driver(before="reg [23:0] c;", colour="c"), "nothing drives c"),
    "misspelt net": (
        driver(before="assign gate = 1; and (y, gait, slot[0]);", colour="y"),
        "nothing drives gait",
    ),
    "part of a net": (driver(before="wire [2:1] y; assign y[1] = 0;", colour="y"), "bit 2 of y"),
    "net behind a memory": (
        driver(
            before="wire d; reg m [0:3]; always @(posedge clk) m[slot[1:0]] <= d;",
            colour="m[slot[2:1]]",
        ),
        "nothing drives d",
    ),
    "constant beside a driver": (through("assign dout = own; assign dout = 0;"), "more than one"),
    "z in a register": (
        through("reg y; always @(posedge clk) y <= slot ? own : 1'bz; assign dout = y;"),
        "this z cannot be built",
    ),
    "z in a part": (
        driver(before="wire [7:0] c = {4'bz, phase} + 1;", colour="c"),
        "this z cannot be built",
    ),
    "z as a parameter": (
        through("localparam OFF = 1'bz; wire y = slot ? own : OFF; assign dout = !y;"),
        "this z cannot be built",
    ),
    "function that reads a signal": (
        driver(
            before="function f (input a); f = a ^ slot[0]; endfunction wire y = f(0);", colour="y"
        ),
        "a function here reads slot",
    ),
    "read before it is set": (
        driver(before="reg y, t; always @* begin y = t; t = slot[0]; end", colour="y"),
        "reads t before the block sets it",
    ),
    "function with a side effect": (
        driver(
            before="reg n = 0, y; function f (input a); n = !n; endfunction "
            "always @(posedge clk) y <= slot ? f(0) : 0;",
            colour="n",
        ),
        "a function here sets n",
    ),
    "two initial values": (
        driver(before="reg y; initial begin y <= 1; y = 0; end", colour="y"),
        "both = and <=",
    ),
    "file for an array of arrays": (
        driver(before='reg m [0:1][0:1]; initial $readmemh("leds.v", m);'),
        "array of arrays",
    ),
    "real variable": (
        driver(before="real r = 0; always @(posedge clk) r <= r + 0.5;", colour="r > 3"),
        "meets a real number",
    ),
    "real in a function": (
        driver(
            before="function [7:0] f (input [7:0] n); f = n * 0.5; endfunction", colour="f(slot)"
        ),
        "meets a real number",
    ),
    "huge memory": (driver(before="reg [7:0] m [0:2**28 - 1];"), "bits, which is the limit"),
    "endless loop": (
        driver(before="integer n; reg y; always @* for (n = 0; n < 8; n = n) y = slot;"),
        "this loop does not end",
    ),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_it_is_refused_with_its_line(kind):
    text, message = REFUSED[kind]
    outcome = ws2812("prove", saved(text))
    assert outcome.status == 2
    assert "leds.v:5: " in outcome.error
    assert message in outcome.error


def test_an_input_that_is_left_open_is_named():
    inner = "module gate (input a, enable, output y); assign y = a && enable; endmodule"
    saved(through("gate gate (.a(own), .y(dout));") + inner)
    assert "leds.v:15: nothing drives gate.enable" in ws2812("prove", "leds.v").error


@pytest.mark.parametrize("hint", ["unique", "(* full_case *)"])
def test_a_case_that_is_not_full_keeps_its_value(hint):
    step = f"dout <= high; {hint} case (slot[1:0]) 0: c <= 24'h0000ff; 2: c <= 0; endcase"
    saved(driver(before="reg [23:0] c = 0;", colour="c", pin=step))
    assert first_frames("leds.v") == {"dout": "0000cc"}


@pytest.mark.parametrize(
    ("declaration", "value", "message"),
    [
        ("[3:0] P = 1", 16, "does not fit"),
        ("[3:0] P = 1", -1, "does not fit"),
        ("integer P = 1", 1.5, "takes a whole number"),
        ("P = 1", "12MHz", "takes a number"),
        ('P = "slow"', 1, "takes text"),
    ],
)
def test_a_value_of_the_wrong_type_is_refused(declaration, value, message):
    with pytest.raises(InputError, match=f"leds.v:5: P cannot be {value}, since .*{message}"):
        Verilog(saved(driver(before=f"parameter {declaration};")), parameters={"P": value})


def test_a_parameter_with_no_default_must_be_given():
    saved(driver(name="leds #(parameter int COLOUR)", colour="COLOUR"), "leds.sv")
    assert "give the parameter COLOUR a value with --param" in simulated("leds.sv").error
    assert first_frames("leds.sv", "--param", "COLOUR=0x010203") == {"dout": "010203"}
