"""A pin is proved only if it has been seen to send a whole frame, and then to rest."""

import math
from pathlib import Path

import numpy as np
import pytest

from tests.support import INPUTS, slow, ws2812
from tests.verilog import driver, saved
from ws2812 import chips
from ws2812_boards import Verilog, elaborate, prove
from ws2812_boards.flow.synthesis import synthesise
from ws2812_proof.guidance import cover
from ws2812_proof.trusted.design import SynthesisedDesign
from ws2812_proof.trusted.obligation import Obligation, check_for_witnesses

VERILOG = INPUTS / "verilog"


def proved(design, *options):
    outcome = ws2812("prove", design, *options, "--json")
    return outcome.status, outcome.json["pins"]["dout"]


def test_a_proof_carries_the_frame_that_it_saw():
    status, pin = proved(saved(driver()))
    assert (status, pin["witness"]["wire"]) == (0, "12c4e7")
    # 256 bit times of rest, 23 bits, a cycle for the register, and the high of a 1.
    assert pin["witness"]["end"] == pytest.approx((279 * 15 + 1 + 8) / 12e6)


@slow
@pytest.mark.parametrize("design", [VERILOG / "never_latches.v", f"{INPUTS}/no_last.py:Red"])
def test_a_design_that_never_ends_its_frame_is_refuted(design):
    status, pin = proved(design, "--chip", "ws2812b")
    assert (status, pin["cause"], pin["witness"]) == (1, "silence", None)


# It rests once, and then sends until `key` has the right value at the end of a pixel.
LOCKED = driver("input clk, input [11:0] key, output reg dout = 0").replace(
    "slot == 256 + 23 ? 0", "slot == 256 + 23 ? (key == 12'h5a7 ? 0 : 256)"
)


@slow
def test_a_frame_that_ends_only_for_one_input_is_found_by_the_search():
    assert prove(Verilog(saved(LOCKED)), 12e6).pins["dout"].witness.wire[:3].hex() == "12c4e7"
    pin = prove(Verilog("leds.v"), 12e6, hold={"key": 0}).pins["dout"]
    assert (pin.verdict, pin.cause) == ("counterexample", "silence")


@slow
def test_a_search_for_a_witness_that_gives_up_leaves_the_pin_undecided(monkeypatch):
    monkeypatch.setattr(cover, "_SEARCH_SECONDS", 0)
    monkeypatch.setattr(cover, "_LONG_RUN_WORK", 2**25)
    proof = prove(Verilog(saved(LOCKED)), 12e6, hold={"key": 0})
    assert proof.verdict == "undecided"
    assert "not seen to end a frame" in proof.uncovered["dout"]
    assert not proof


def claim_about(text, **options):
    netlist = elaborate("icebreaker", Verilog(saved(text), **options))
    [domain] = SynthesisedDesign(netlist, synthesise(netlist, Path()), {}).domains
    return Obligation(domain, domain.pins[0], chips.COMMON)


def witness_of(obligation, cycles, toggles=None):
    check_for_witnesses(obligation, [], toggles or {}, cycles, math.inf)
    return obligation.witness


def test_the_trusted_part_takes_a_full_reset_to_the_cycle_and_no_forced_register():
    obligation = claim_about(driver())
    last_fall = 279 * 15 + 1 + 8
    assert witness_of(obligation, last_fall + 3599) is None
    register = next(n for n in obligation.domain.aig.registers if n in obligation.domain.machine)
    with pytest.raises(RuntimeError, match="may drive only inputs"):
        witness_of(obligation, 10**4, {register: np.array([5])})
    assert witness_of(obligation, last_fall + 3600).wire.hex() == "12c4e7"


@slow
def test_neither_a_rest_that_the_reset_makes_nor_a_part_of_a_pixel_is_a_witness():
    text = LOCKED.replace("input [11:0] key", "input rst").replace("key == 12'h5a7", "0")
    obligation = claim_about(text.replace("dout <= high", "dout <= high && !rst"), reset="rst")
    [variable] = obligation.domain.input_bits
    assert witness_of(obligation, 20_000, {variable: np.array([280 * 15])}) is None
    assert witness_of(claim_about(driver().replace("256 + 23 ? 0", "256 + 15 ? 0")), 20_000) is None


@slow
def test_an_inverted_pin_is_proved_only_if_that_is_asked_for():
    for design in (VERILOG / "inverted.v", f"{INPUTS}/mistakes.py:StartsHigh"):
        status, pin = proved(design, "--chip", "ws2812b")
        assert status == 1
        assert "--invert" in pin["reason"]
        assert proved(design, "--chip", "ws2812b", "--invert")[0] == 0


@slow
def test_a_driver_at_half_speed_is_refuted_and_told_its_clock():
    status, pin = proved(VERILOG / "for_24mhz.v")
    assert status == 1
    assert "a clock of 24 MHz" in pin["reason"]
    assert proved(VERILOG / "for_24mhz.v", "--clock", "24MHz")[0] == 0
    assert proved(saved(driver()), "--clock", "6MHz")[0] == 1
    assert proved(VERILOG / "for_24mhz.v", "--chip", "ws2811-400khz")[0] == 0
