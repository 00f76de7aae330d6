"""Small files that each stand for a way to misjudge a stranger's."""

from pathlib import Path

import pytest

from tests.support import INPUTS, icarus, needs, picked, ws2812


@pytest.mark.parametrize(
    ("arguments", "wire", "said"),
    [
        ("both_ends_cut.csv", "00ff00123456", "its alignment is a guess): 00ff00 1234"),
        ("z_until_data.vcd", "902030", "First frame (GRB): 902030"),
        ("trigger_on_first_edge.vcd", "902030a5ff01", "Incomplete frame (GRB): 902030 a5ff01"),
        ("rgbw_two_pixels.vcd", "1020304050607080", "10203040 50607080\n"),
        ("rgbw_two_pixels.vcd", "1020304050607080", "Fits: sk6812-rgbw"),
        ("inverted.vcd --invert", "902030", "Picked led by"),
        ("migen.vcd --timescale 1ns", "102030", "Picked dout by"),
        ("myhdl_old_enum.vcd", "102030", "Picked dout by"),
        ("scope_volts.csv", "102030", "High level: 4.92 V"),
        ("grid_20mhz.csv", "902030", "Sample rate: 20 MHz"),
        ("grid_20mhz.csv", "902030", "19   400 ns   400 ns"),
    ],
)
def test_a_good_file_passes_with_its_colours(arguments, wire, said):
    name, *options = arguments.split()
    verdict, lines = picked(INPUTS / name, *options)
    assert (verdict, list(lines.values())) == ("pass", [[wire]])
    assert said in ws2812("check", INPUTS / name, *options).out


@pytest.mark.parametrize(
    ("arguments", "said", "unsaid"),
    [
        ("inverted.vcd", ["looks inverted", "--invert"], "timescale"),
        ("t0h_480.vcd --chip sk6812", ["102030", "zeros look too long: 480 ns"], "T1L of"),
        ("t1h_too_long.vcd --chip ws2812b", ["may run into the next bit"], "read as 0"),
        ("migen.vcd --timescale 1ps --signal dout", ["timescale of 0.001 ns right?"], "inverted"),
    ],
)
def test_a_bad_file_fails_with_its_likeliest_cause(arguments, said, unsaid):
    name, *options = arguments.split()
    outcome = ws2812("check", INPUTS / name, *options)
    assert outcome.status == 1
    assert unsaid not in outcome.out
    assert [text for text in said if text not in outcome.out] == []


def test_a_dump_with_no_timescale_asks_for_one():
    outcome = ws2812("check", INPUTS / "migen.vcd")
    assert outcome.status == 2
    assert "--timescale" in outcome.err


@needs("iverilog")
def test_a_broken_line_is_judged_and_not_the_flag_beside_it():
    icarus(INPUTS / "short_dump_tb.v")
    assert picked("short.vcd", "--chip", "ws2812b") == ("fail", {"dout": ["102030a5ff01"]})


@needs("iverilog")
def test_a_counter_is_no_led_line():
    icarus(INPUTS / "counter_tb.v")
    outcome = ws2812("check", "counter.vcd")
    assert outcome.status == 2
    assert "--signal" in outcome.err
    assert "tb.count[0]" in outcome.err


@needs("iverilog")
def test_state_bits_are_not_judged_and_a_missing_timescale_line_is_pointed_at():
    icarus(INPUTS / "fsm_tb.v")
    assert picked("fsm.vcd") == ("pass", {"tb.dout": ["102030"] * 2})
    Path("tb.v").write_text((INPUTS / "fsm_tb.v").read_text().replace("`timescale", "//"))
    icarus("tb.v")
    assert "Is the timescale of 1 s right?" in ws2812("check", "fsm.vcd").err
    assert picked("fsm.vcd", "--timescale", "1ns") == ("pass", {"tb.dout": ["102030"] * 2})


@needs("iverilog")
def test_the_frame_buffers_insides_are_not_judged():
    assert ws2812("export", "framebuffer", "--pixels", 4, "-o", "core.v").status == 0
    icarus(INPUTS / "framebuffer_tb.v", "core.v")
    assert picked("framebuffer.vcd") == ("pass", {"tb.dout": ["a52030a52031a52032a52033"]})
