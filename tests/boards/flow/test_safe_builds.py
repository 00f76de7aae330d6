"""A build refuses what it knows to be wrong, programs no failure, and keeps users' files."""

import os
from functools import reduce
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.inputs import mistakes
from tests.support import INPUTS, fake_program, slow, ws2812
from tests.verilog import driver, saved
from ws2812 import chips
from ws2812_boards import BuildError, Verilog, build, elaborate
from ws2812_boards.flow.pin_check import PinDoubts, check_pins
from ws2812_sim.circuits.aig import Aig, FlipFlop, constant_level

VERILOG, MISTAKES = INPUTS / "verilog", INPUTS / "mistakes.py"
PROGRAMMED = Path("programmed")


@pytest.fixture(autouse=True)
def programmer(monkeypatch):
    monkeypatch.setenv("ICEPROG", fake_program("iceprog", f"touch {PROGRAMMED}"))


def refusal(design, *options):
    outcome = ws2812("build", "icebreaker", "--program", "--design", design, *options)
    assert not PROGRAMMED.exists()
    assert not Path("build").exists()
    return outcome.status, outcome.err


@pytest.mark.parametrize(
    ("design", "options", "status", "words"),
    [
        (VERILOG / "for_24mhz.v", [], 1, ["a clock of 24 MHz"]),
        (VERILOG / "for_24mhz.v", ["--verify", "--prove"], 1, ["a clock of 24 MHz"]),
        (f"{MISTAKES}:OtherClock", [], 1, ["solved for 48 MHz", "its clock is 12 MHz"]),
        (f"{MISTAKES}:OtherChip", [], 1, ["T0H is", "suit ws2811-400khz", "--chip"]),
        (f"{MISTAKES}:NoSubmodule", [], 2, ["a Driver that was never added"]),
        (f"{MISTAKES}:NoGamma", [], 2, ["a Gamma that was never added"]),
        (f"{MISTAKES}:NeverValid", [], 1, ["dout can never change"]),
        (f"{MISTAKES}:StartsHigh", [], 1, ["It looks inverted"]),
        (VERILOG / "inverted.v", [], 1, ["It looks inverted"]),
        (VERILOG / "gated.v", [], 1, ["can never change", "enable", "--connect"]),
        (
            VERILOG / "gated.v",
            ["--constraints", VERILOG / "misspelt.pcf"],
            2,
            ["misspelt.pcf:3", "Did you mean enable?"],
        ),
        (
            VERILOG / "rst_polarity.v",
            ["--constraints", VERILOG / "rst_polarity.pcf", "--verify", "--prove"],
            2,
            ["rst_n is named as active low", "--reset"],
        ),
    ],
)
def test_a_design_that_is_known_to_be_wrong_is_not_built(design, options, status, words):
    actual, said = refusal(design, *options)
    assert actual == status
    assert [word for word in words if word not in said] == []


def test_a_driver_for_a_slower_clock_than_the_boards_is_not_built():
    text = driver(rest=480).replace("14", "9").replace("8 : 4", "5 : 3")
    status, said = refusal(saved(text))
    assert status == 1
    assert "a clock of 8 MHz" in said


def test_a_reset_that_the_boards_button_holds_asserted_is_refused():
    saved(driver("input clk, input rst, output reg dout = 0", pin="dout <= high && !rst"))
    options = ["--reset", "rst", "--constraints", saved("set_io rst 10\nset_io dout 4", "a.pcf")]
    status, said = refusal("leds.v", *options)
    assert status == 2
    assert "the board's button holds FPGA pin 10 high" in said


@pytest.mark.parametrize("name", ["resetn", "nRST", "i_rst_b"])
def test_each_spelling_of_an_active_low_reset_must_act_so(name):
    ports = f"input clk, input {name}, output reg dout = 0"
    with pytest.raises(ValueError, match="is named as active low"):
        Verilog(saved(driver(ports, pin=f"dout <= high && !{name}")))


def test_a_misspelt_port_is_refused_in_the_other_families_too():
    cst = saved('IO_LOC "clk" 52;\nIO_LOC "dout" 27;\nIO_PORT "enabel" PULL_MODE=UP;', "a.cst")
    with pytest.raises(ValueError, match=r"a\.cst:3: .* no port enabel\. Did you mean enable\?"):
        build("tang-nano-9k", Verilog(VERILOG / "gated.v"), constraints=cst)


def doubts_about(design, **options):
    return check_pins(elaborate("icebreaker", design, **options))


def test_a_pin_that_waits_for_an_input_is_no_fault():
    assert doubts_about(Verilog(VERILOG / "gated.v")) == PinDoubts(["dout"], [])
    waits_high = driver("input clk, input go, output reg dout = 1", pin="dout <= high || !go")
    assert doubts_about(Verilog(saved(waits_high))) == PinDoubts(["dout"], [])


def test_what_is_asked_for_is_no_fault_either():
    assert doubts_about(mistakes.OtherChip, chip=chips.WS2811_400KHZ) == PinDoubts([], [])
    assert doubts_about(mistakes.StartsHigh, invert=True) == PinDoubts([], [])
    assert doubts_about(Verilog(VERILOG / "inverted.v"), invert=True) == PinDoubts([], [])


def test_a_pin_that_sends_at_once_after_power_on_is_only_a_doubt():
    text = driver().replace("slot = 0", "slot = 255")
    assert doubts_about(Verilog(saved(text))) == PinDoubts([], ["dout"])


@slow
def test_a_whole_boards_constraints_may_name_other_ports_if_they_say_so():
    text = "set_io clk 35\nset_io dout 4\nset_io enable 10\nset_io -nowarn LED1 26"
    result = build("icebreaker", Verilog(VERILOG / "gated.v"), constraints=saved(text, "a.pcf"))
    assert "dout was not seen to light" in result.warnings[-1]
    assert result.prove()
    assert result.warnings == []


@given(st.data())
def test_a_signal_is_called_constant_only_if_no_run_changes_it(data):
    aig = Aig()
    clock, *leaves = (aig.new_variable() for _ in range(6))
    inputs, registers = leaves[:1], leaves[1:]
    literals = [0, *leaves]

    def any_literal():
        return data.draw(st.sampled_from(literals)) ^ data.draw(st.integers(0, 1))

    for _ in range(6):
        literals.append(reduce(aig.and_, [any_literal(), any_literal()]))
    for register in registers:
        aig.registers[register >> 1] = FlipFlop(any_literal(), clock, data.draw(st.integers(0, 1)))
    signal, levels = any_literal(), set()
    states = [tuple(one.init for one in aig.registers.values())]
    for state in states:  # It grows meanwhile.
        for level in (0, 1):
            values = {inputs[0] >> 1: level, **dict(zip(aig.registers, state, strict=True))}
            levels.add(aig.evaluate(signal, values, 1))
            after = tuple(aig.evaluate(one.next, values, 1) for one in aig.registers.values())
            states += [after] * (after not in states)
    assert (constant := constant_level(aig, signal)) is None or levels == {constant}


@slow
def test_an_underrun_fails_verifying_with_its_frame_and_its_pixel():
    options = ["--design", f"{MISTAKES}:SlowProducer", "--verify", "--program"]
    outcome = ws2812("build", "icebreaker", *options)
    assert outcome.status == 1
    assert not PROGRAMMED.exists()
    assert "underrun" in outcome.err
    assert "(frame 0, pixel 394" in outcome.err


@slow
def test_a_build_that_has_failed_to_verify_is_never_programmed():
    result = build("icebreaker", mistakes.Stalls, connect={"stop": "button:0"})
    with pytest.raises(BuildError, match="sends no whole frame"):
        result.verify(seconds=0.0005)
    with pytest.raises(BuildError, match="not programmed"):
        result.program()
    assert not result
    assert result.verify(seconds=0.002)
    assert result

    with pytest.raises(BuildError, match=r"underrun .*\(frame 2, pixel 2"):
        result.verify(seconds=0.002, inputs={"stop": [(0.0009, 1)]})
    assert result.verify(seconds=0.002)
    assert not result
    with pytest.raises(BuildError, match="not programmed"):
        result.program()
    assert not PROGRAMMED.exists()


@slow
def test_nor_is_one_whose_proof_has_failed():
    ports = "input clk, input glitch, output reg dout = 0"
    design = Verilog(saved(driver(ports, pin="dout <= high || glitch")))
    result = build("icebreaker", design, connect={"glitch": "button:0"})
    proof = result.prove()
    assert not proof
    assert not proof.pins["dout"]
    assert not result
    with pytest.raises(BuildError, match=r"prove\(\) has not passed"):
        result.program()
    assert not PROGRAMMED.exists()


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize(
    ("command", "names"),
    [
        ("build icebreaker", ["top.pcf", "top.json"]),
        ("build tang-nano-9k", ["top.cst"]),
        ("demo", ["preview.png"]),
        ("demo", ["top.bin"]),
    ],
)
def test_no_file_of_the_users_is_replaced_by_an_output(command, names):
    for name in names:
        Path(name).write_text("mine")
    before = contents()
    outcome = ws2812(*command.split(), "--out", ".")
    assert outcome.status == 2
    assert ", ".join(names) in outcome.error
    assert contents() == before


def test_our_own_files_are_replaced_until_the_user_edits_one():
    for pixels in (1, 2):
        assert ws2812("build", "icestick", "--pixels", pixels, "--out", ".").status == 0
    with pytest.raises(ValueError, match="has no port"):
        build("icestick", mistakes.Red, ".", constraints="top.pcf")
    Path("top.pcf").write_text("set_io dout 79\n")
    before = contents()
    for options in ({}, {"constraints": "top.pcf"}):
        with pytest.raises(ValueError, match=r"would replace top\.pcf"):
            build("icestick", mistakes.Red, os.getcwd(), **options)
    assert contents() == before
