"""Whole projects go in as they are, and the verdict is about what a simulator makes of them."""

import shutil
from pathlib import Path

import pytest

from tests.support import INPUTS, needs, slow, ws2812
from tests.verilog import driver, first_frames, saved, simulated
from ws2812 import InputError
from ws2812_boards import Verilog, build, elaborate
from ws2812_sim.circuits import machine


@pytest.fixture(autouse=True)
def projects():
    shutil.copytree(INPUTS / "projects", ".", dirs_exist_ok=True)


VHDL = needs("ghdl")
VERDICTS = [
    ("real_parens.v", "counterexample"),
    ("real_parens_right.v", "proved"),
    ("rounded.v --chip common", "counterexample"),
    ("param_false.v core.v --clock 24MHz --param FAST_CLOCK=false", "counterexample"),
    ("core.v param_false.v --clock 24MHz --param FAST_CLOCK=true", "proved"),
    pytest.param("others.vhd", "counterexample", marks=VHDL),
    pytest.param("others_right.vhd", "proved", marks=VHDL),
    pytest.param("keyword.vhd", "proved", marks=VHDL),
    pytest.param("part_constant.vhd", "proved", marks=VHDL),
    pytest.param("unit_space.vhd", "proved", marks=VHDL),
    ("mixed_assign.sv", "proved"),
    ("vendor_ram.v --blackbox blk_mem_gen_0", "proved"),
    ("vendor_pll.v --blackbox clk_wiz_0 --clock-port clk", "proved"),
    ("vendor_pll.v --blackbox clk_wiz_0 --clock-port osc", "undecided"),
    ("wrong_blame.sv --blackbox altsyncram", "proved"),
    ("many_cells.v", "proved"),
]


@slow
@pytest.mark.parametrize(("words", "verdict"), VERDICTS)
def test_each_project_gets_its_right_verdict(words, verdict):
    assert ws2812("prove", *words.split(), "--json").json["verdict"] == verdict


@slow
def test_a_frame_in_one_wide_vector_is_proved_or_says_why_not():
    outcome = ws2812("prove", "wide_frame.v")
    assert outcome.status == 0 or "depends on 256 free signals at once" in outcome.out


REFUSALS = {
    "init_not_assign.v": "init_not_assign.v:4: the initial value of last is no constant",
    "undriven_data.v core.v": "undriven_data.v:2: nothing drives pixel",
    "two_drivers.v core.v": "at two_drivers.v:2 and two_drivers.v:3",
    "vendor_ram.v": "vendor_ram.v:7: nothing defines the module blk_mem_gen_0",
    "wrong_blame.sv": "if you add: --blackbox altsyncram",
    "vendor_pll.v --blackbox clk_wiz_0": "Name it with --clock-port clk",
    "vendor_pll.v --blackbox clk_wiz_0 --blackbox ram": "has no instance of ram",
    "includes_itself.v": "includes_itself.v:1: the includes go more than 12 deep",
    "endless_loop.v core.v": "endless_loop.v:4: this loop does not end",
    "param_false.v": "with --source, such as core.v",
    "param_false.v core.v --param FAST_CLOCK=no": "cannot be no, since it takes a number",
    "param_false.v core.v --param dout=1": "has no parameter dout",
    "core.v rainbow": "only Verilog and VHDL files can be one design",
    "core.v:core --top other": "cannot be both core and other",
    "rainbow --blackbox ram": "--blackbox does not apply",
}


@pytest.mark.parametrize("words", REFUSALS)
def test_a_refusal_has_the_users_line(words):
    outcome = ws2812("prove", *words.split())
    assert outcome.status == 2
    assert REFUSALS[words] in outcome.error


def test_parameters_defines_and_hidden_code_are_among_the_assumptions():
    saved(driver(before='parameter A = 1, B = 0.5, C = "x";\n`ifndef SYNTHESIS\n`endif'))
    assumes = simulated("leds.v", "--param", "A=12e6", "--param", "B=2", "--define", "D").json[
        "assumes"
    ]
    assert assumes[1:4] == [
        'Its parameters are A = 12000000, B = 2, C = "x".',
        "Its defines are D = 1.",
        "SYNTHESIS is defined, and code after translate_off is left out.",
    ]


def test_all_missing_modules_are_named_at_once():
    saved(driver(before="wire a, b; ram one (a); cpu two (b); ram three (a);"))
    assert ws2812("prove", "leds.v").error.endswith("add: --blackbox ram --blackbox cpu")


def test_a_black_box_is_never_simulated_or_built():
    design = Verilog("vendor_ram.v", blackboxes=["blk_mem_gen_0"])
    with pytest.raises(InputError, match="a black box cannot be simulated"):
        elaborate(None, design, clock=12e6).simulate(0.001)
    with pytest.raises(InputError, match="a black box cannot be built"):
        build("icebreaker", design, "out")


BOXES = {
    "net": "wire cut; box box (.q(cut));",
    "implicit net": "box box (clk, cut);",
    "variable": "logic cut; box box (.cut);",
    "variable with an initial value": "reg cut = 0; box box (.q(cut));",
    "part": "logic [1:0] q; assign q[0] = 0; box box (.q(q[1])); wire cut = q[1];",
    "word": "logic q [0:1]; box a (.q(q[0])), b (.q(q[1])); wire cut = q[slot[0]];",
    "wrapped": "wire cut; inner inner (cut);",
    "generated": "wire [1:0] q; wire cut = &q; for (genvar n = 0; n < 2; n++) box box (q[n]);",
}


@slow
@pytest.mark.parametrize("kind", BOXES)
def test_what_a_black_box_may_drive_is_free(kind):
    """Were `cut` taken to be 0, the design would be proved."""
    inner = "module inner (output q); box box (.y(q)); endmodule"
    saved(driver(before=BOXES[kind], pin="dout <= high && !cut") + inner)
    outcome = ws2812("prove", "leds.v:leds", "--blackbox", "box", "--json")
    assert outcome.json["verdict"] == "counterexample"


@slow
@VHDL
def test_vhdl_builds_with_the_colours_that_it_was_written_for():
    options = ["--design", "others_right.vhd", "--verify", "--json"]
    assert ws2812("build", "icebreaker", *options).json["verified"]


def test_a_python_file_with_one_design_needs_no_name():
    lamp = "from ws2812 import StatusLeds\ndef helper(x): pass\n"
    Path("one.py").write_text(lamp + "def lamp(timing): return StatusLeds(timing, 1)")
    assert list(first_frames("one.py").values()) == ["000000"]


def test_a_cone_too_large_for_locals_gives_the_same_pin(monkeypatch):
    monkeypatch.setattr(machine, "_MOST_LOCALS", 5)
    saved(driver("input clk, output reg a = 0, b = 0", pin="{a, b} <= {sending, high}"))
    assert first_frames("leds.v") == {"b": "12c4e7"}


@slow
def test_it_also_measures_a_divided_clock_and_so_refutes_a_slow_design(monkeypatch):
    monkeypatch.setattr(machine, "_MOST_LOCALS", 0)
    half = "reg half = 0; always @(posedge clk) half <= half ~^ 1'b0;"
    saved(driver(before=half, clock="posedge half"))
    assert ws2812("prove", "leds.v", "--chip", "ws2812b").status == 1
    assert ws2812("prove", "leds.v", "--chip", "ws2812b", "--clock", "24MHz").status == 0
