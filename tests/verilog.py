"""Small drivers in Verilog, for the tests of that door."""

from pathlib import Path

from tests.support import INPUTS, ws2812

VERILOG = INPUTS / "verilog"


def driver(
    ports="input clk, output reg dout = 0",
    *,
    name="leds",
    before="",
    colour="24'h12c4e7",
    pin="dout <= high",
    clock="posedge clk",
    rest=256,
):
    """Right at 12 MHz as it is: one pixel, after a rest of so many bit times."""
    return f"""module {name} ({ports});
  reg [3:0] phase = 0;
  reg [8:0] slot = 0;
  wire sending = slot >= {rest};
  {before}
  wire [23:0] bits = {colour};
  wire [4:0] place = {rest} + 23 - slot;
  wire high = sending && phase < (bits[place] ? 8 : 4);
  always @({clock}) begin
    phase <= phase == 14 ? 0 : phase + 1;
    if (phase == 14) slot <= slot == {rest} + 23 ? 0 : slot + 1;
    {pin};
  end
endmodule
"""


def saved(text, name="leds.v"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)
    return name


def simulated(design, *options):
    options = ("--seconds", "1ms", "--engine", "wasm", *options)
    return ws2812("sim", "--design", design, *options, "--json")


def first_frames(design, *options):
    """Of each LED pin, which must pass."""
    outcome = simulated(design, *options)
    assert outcome.status == 0, outcome.err + outcome.out
    return {line["signal"]: line["frames"][0]["wire"] for line in outcome.json["lines"]}
