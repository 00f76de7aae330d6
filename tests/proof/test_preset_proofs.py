"""Each frame must be wholly inside one preset, whatever the choice does."""

from pathlib import Path

import pytest

from tests.formal.prover import break_source
from tests.support import TIMING, lengths_of, slow, waveform_of, ws2812
from tests.verilog import saved
from ws2812 import Driver, chips
from ws2812.core.driver import SwitchingTransmitter
from ws2812_boards import prove
from ws2812_host.cli.reports import all_periods
from ws2812_sim import check
from ws2812_sim.checking.checker import judged_by_frames

PRESETS = ["ws2812b", "sk6812-rgbw:GRBW", "ws2811-400khz"]
OPTIONS = [word for preset in PRESETS for word in ("--preset", preset)]


@slow
@pytest.mark.parametrize("core", ["driver", "axi-lite --resizable --pixels 5 --lanes 2"])
def test_a_core_with_presets_is_proved(core):
    outcome = ws2812("prove", *core.split(), *OPTIONS, "--json")
    assert (outcome.status, outcome.json["chip"]) == (0, None)
    for pin in outcome.json["pins"].values():
        assert pin["presets"] == ["ws2812b:GRB", "sk6812-rgbw:GRBW", "ws2811-400khz:RGB"]


@slow
def test_a_driver_that_reads_the_choice_at_every_pixel_is_refuted(monkeypatch):
    break_source(monkeypatch, SwitchingTransmitter, " & reset.done & ~serializer.busy", "")
    pin = prove(Driver(TIMING, presets=PRESETS), TIMING).pins["dout"]
    assert pin.verdict == "counterexample"
    assert "fits no other preset" in pin.reason


# Slot 0 to 95 is the rest. Preset 0 has bits of 15 cycles, and preset 1 of 30.
SWITCHING = """
module leds (input clk, input choice, output reg dout = 0);
  reg [4:0] phase = 0;
  reg [7:0] slot = 0;
  reg slow = 0;
  wire ends = phase == (slow ? 29 : 14);
  always @(posedge clk) begin
    phase <= ends ? 0 : phase + 1;
    if (ends) slot <= slot == {last} ? {again} : slot + 1;
    if (ends && {takes}) slow <= choice;
    dout <= slot >= 96 && phase < (slow ? 6 : 4);
  end
endmodule
"""
RIGHT = {"last": "(slow ? 143 : 127)", "again": "0", "takes": "slot == 95"}


@slow
@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({}, "proved"),
        ({"takes": "slot == 95 || ends && slot == 100"}, "counterexample"),
        ({"last": "(slow ? 127 : 143)"}, "counterexample"),
        ({"again": "(slow ? 70 : 0)"}, "counterexample"),
        ({"again": "(slow ? 0 : 40)"}, "counterexample"),
    ],
    ids=["right", "mixed", "the other's size", "short for the next", "short for the last"],
)
def test_a_frame_must_have_the_windows_size_and_both_resets_of_one_preset(changes, verdict):
    """Every pulse of these is inside some preset, and every low is a full reset for some."""
    design = saved(SWITCHING.format(**RIGHT | changes))
    presets = ["--preset", "sk6812-rgbw:GRBW", "--preset", "ws2811-400khz"]
    assert ws2812("prove", design, *presets, "--json").json["verdict"] == verdict


@slow
@pytest.mark.parametrize(("first", "verdict"), [(0, "proved"), (70, "undecided")])
def test_a_reset_does_not_let_a_frame_be_followed_by_a_shorter_rest_than_its_own(first, verdict):
    """From slot 70, the rest is long enough only for the frame that follows."""
    text = SWITCHING.format(**RIGHT).replace("input choice", "input rst, input choice")
    restart = f"if (rst) begin phase <= 0; slot <= {first}; slow <= 1; dout <= 0; end\n  end\nend"
    text = text.replace("end\nend", restart).replace("slot == 95)", "slot == 20)")
    presets = ["--preset", "sk6812-rgbw:GRBW", "--preset", "ws2811-400khz"]
    assert ws2812("prove", saved(text), *presets, "--json").json["verdict"] == verdict


def test_a_chip_that_is_none_of_the_presets_is_refused():
    Path("both.py").write_text(
        f"from ws2812 import Driver\ndef both(timing): return Driver(timing, presets={PRESETS})\n"
    )
    outcome = ws2812("prove", "both.py:both", "--chip", "ws2812b-v5")
    assert outcome.status == 2
    assert "so --chip cannot be ws2812b-v5" in outcome.error


def test_a_simulation_judges_each_frame_against_the_preset_that_it_fits():
    Path("both.py").write_text(
        f"from ws2812 import Driver\ndef both(timing): return Driver(timing, presets={PRESETS})\n"
    )
    settings = ["i.valid=1", "i.payload=0x144332211", "preset=1@0.5ms", "preset=2@0.85ms"]
    options = [word for setting in settings for word in ("--set", setting)]
    outcome = ws2812(
        "sim",
        "--design",
        "both.py:both",
        *options,
        "--seconds",
        "1.7ms",
        "--engine",
        "wasm",
        "--json",
    )
    wires = [frame["wire"] for frame in outcome.json["lines"][0]["frames"] if frame["complete"]]
    assert (outcome.status, list(dict.fromkeys(wires))) == (0, ["221133", "22113344", "112233"])


def test_the_frame_that_fits_no_preset_is_the_one_reported():
    quick, lazy = lengths_of("010203"), lengths_of("040506", zero=(500, 2000), one=(1200, 1300))
    presets = [chips.WS2812B, chips.WS2811_400KHZ]
    assert judged_by_frames(waveform_of(quick + lazy[1:]), presets, check).passed
    mixed = quick[1:25] + lazy[25:]
    report = judged_by_frames(waveform_of(quick + lazy[1:] + mixed), presets, check)
    assert not report.passed
    assert {one.frame for one in report.violations} == {2}


def test_lanes_on_different_presets_do_not_share_a_table():
    quick = check(waveform_of(lengths_of("010203")), chips.WS2812B)
    lazy = check(waveform_of(lengths_of("040506", zero=(900, 1600))), chips.WS2811_400KHZ)
    assert quick.passed
    assert all_periods([quick, lazy]) == all_periods([lazy])
