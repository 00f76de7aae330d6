"""The self-test against a model of a strip, the levels, and recordings as stimulus."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from tests.support import ROOT, lengths_of, needs, slow, waveform_of, ws2812
from ws2812 import chips
from ws2812_boards import Strips, build, elaborate, ready_made
from ws2812_boards.flow import verify
from ws2812_sim import Strip, write_vcd
from ws2812_sim.links import uart_bytes
from ws2812_sim.netlist.simulation import CircuitSimulation

SECONDS = Fraction(1, 20)


def played(netlist, circuit, din=None, seconds=SECONDS):
    """Every output of that circuit."""
    simulation = CircuitSimulation(
        netlist, circuit, netlist.stimulus({"din": din} if din else {}, seconds), seconds
    )
    return simulation.lines_until(seconds)


def text_on(tx):
    return uart_bytes(tx.edges, tx.end, float(1 / tx.tick / 115200))[0].decode()


@pytest.fixture(scope="module")
def bitstream(tmp_path_factory):
    """Its `dout` does not depend on `din`, so that can be worked out first."""
    design = ready_made("selftest", "icestick", Strips(100))
    built = build("icestick", design, tmp_path_factory.mktemp("selftest"))
    stage, _, circuit = verify._latest(built.netlist, built._own_file)
    assert stage == "bitstream"
    assert built.prove().proved
    return built.netlist, circuit, played(built.netlist, circuit)


@slow
@needs("icebox_vlog")
def test_the_bitstream_counts_strips_and_tells_a_broken_chain_and_a_flipped_bit(bitstream):
    netlist, circuit, alone = bitstream
    assert text_on(alone["tx"]) == "nothing came back\r\n"
    for leds in (1, 37, 100, 300):
        back = Strip(leds).forwarded(alone["dout"])
        assert text_on(played(netlist, circuit, back)["tx"]) == f"{leds} LEDs, no errors\r\n"

    back = Strip(37).forwarded(alone["dout"])
    broken = replace(back, edges=back.edges[:0])
    assert text_on(played(netlist, circuit, broken)["tx"]) == "nothing came back\r\n"
    # One zero of the second frame becomes a one.
    edges = back.edges.copy()
    edges[2 * 24 * (302 - 37 + 150) + 1] += 385
    flipped = replace(back, edges=edges)
    assert text_on(played(netlist, circuit, flipped)["tx"]) == "37 LEDs, bit errors\r\n"


@slow
@needs("icebox_vlog")
def test_its_pattern_shows_the_first_led_the_direction_and_the_last(bitstream):
    colours = Strip(102).run(bitstream[2]["dout"])[0].tolist()
    assert colours[:7] == [[32, 0, 0], *[[0, 32, 0]] * 2, *[[0, 0, 32]] * 3, [2, 2, 2]]
    assert colours[98:] == [[2, 2, 2], [32, 32, 32], [0, 0, 0], [0, 0, 0]]


@slow
@needs("c++")
def test_it_blinks_and_reports_each_second_for_an_rgbw_strip_that_is_then_unplugged():
    chip, seconds = chips.SK6812_RGBW, Fraction(21, 10)
    netlist = elaborate(
        "icebreaker", ready_made("selftest", "icebreaker", Strips(3), chip=chip), chip=chip
    )
    back = Strip(8, chip).forwarded(played(netlist, netlist.word_level)["dout"])
    back = replace(back, edges=back.edges[: 2 * 32 * 197 * 4])
    lines = played(netlist, netlist.word_level, back, seconds)
    assert text_on(lines["tx"]).split("\r\n") == [
        *["8 LEDs, no errors"] * 2,
        "nothing came back",
        "",
    ]
    assert np.diff(lines["alive"].edges).tolist() == [6_000_000] * 4


@slow
def test_build_ends_with_the_wires_and_the_divider():
    steps = ws2812("build", "icestick", "--design", "selftest", "--pixels", 100).out.split("Next:")[
        1
    ]
    assert "Wire the strip's DIN to pmod_0:1" in steps
    assert "alive is the board's own led" in steps
    assert "through the divider below, to pmod_0:2" in steps
    assert "[ 1.8 kΩ ]" in steps
    assert "tx is the board's own UART" in steps


@slow
@pytest.mark.parametrize(
    ("board", "warning"),
    [
        ("colorlight-5a75b-v8", "no fit pin left for din"),
        ("upduino-v3", "can garble the text"),
        ("fomu-pvt", "no fit pin left for alive"),
    ],
)
def test_what_a_board_cannot_do_is_said(board, warning):
    design = ready_made("selftest", board, Strips(8), chip=chips.WS2812B)
    assert any(
        warning in text for text in elaborate(board, design, chip=chips.WS2812B).pin_warnings
    )


@slow
@needs("c++")
def test_the_levels_last_two_seconds_each_and_build_says_what_to_read():
    netlist = elaborate("icebreaker", ready_made("levels", "icebreaker", Strips(1)))
    line = netlist.simulate(6.1)["dout"]
    assert not line.initial
    assert np.diff(line.edges).tolist() == [24_000_000] * 2
    steps = ws2812("build", "icebreaker", "--design", "levels").out.split("Next:")[1]
    assert "below 0.4 V, then above 3.0 V" in steps
    assert "below 0.5 V, then above 4.4 V" in steps


DIMMER = f"{ROOT}/examples/dimmer.py:Dimmer"


def recording(name="in.vcd", *others):
    frames = [
        lengths_of("ff8040040404", "102030ffffff"),
        lengths_of("010203040506", "ffffff000000"),
    ]
    write_vcd(name, list(map(waveform_of, frames, ("led", *others))))
    return name


def test_an_input_follows_a_recording():
    for setting in (recording(), recording("a:b.vcd", "other") + ":led"):
        options = ["--set", f"din={setting}", "--seconds", "2ms", "--engine", "wasm", "--json"]
        [line] = ws2812("sim", "--design", DIMMER, *options).json["lines"]
        assert [frame["wire"] for frame in line["frames"]] == ["3f2010010101", "04080c3f3f3f"]


@slow
def test_the_dimmer_builds_verifies_and_is_proved():
    options = ["--connect", "din=pmod_0:2", "--set", f"din={recording()}", "--seconds", "2ms"]
    outcome = ws2812(
        "build", "icebreaker", "--design", DIMMER, *options, "--verify", "--prove", "--json"
    )
    assert (outcome.status, outcome.json["verification"]["frames"]) == (0, 2)
    assert outcome.json["proof"]["verdict"] == "proved"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--set din=gone.sr", "cannot read gone.sr"),
        ("--set din=two.vcd", "Name one, as in two.vcd:"),
        ("--set din=in.vcd:nothing", "nothing"),
        ("--set din=in.vcd --set din=1@1ms", "cannot be set again"),
        ("--set din=in.vcd --vcd in.vcd", "in.vcd"),
        ("--set din=high", "--set is like"),
    ],
)
def test_a_recording_that_cannot_be_played_is_refused_and_left_alone(options, message):
    before = Path(recording()).read_text()
    recording("two.vcd", "led2")
    outcome = ws2812("sim", "--design", DIMMER, *options.split())
    assert outcome.status == 2
    assert message in outcome.error
    assert Path("in.vcd").read_text() == before
