"""A user's file cannot spoil a command's result, and no output replaces an input."""

import json
import os
import sys
from pathlib import Path

import pytest

from tests.support import DESIGNS, INPUTS, run, ws2812

CHIP = "from ws2812 import chips\nMINE = chips.WS2812B\n"


def test_what_a_users_file_prints_stays_out_of_json_and_piped_verilog():
    noise = "import os\nprint('hello')\nos.system('echo from a program')\n"
    Path("chip.py").write_text(noise + CHIP)
    command = [sys.executable, "-m", "ws2812_host"]
    assert json.loads(run(*command, "timing", "--chip", "chip.py:MINE", "--json"))["clock"] == 12e6
    verilog = run(*command, "export", "transmitter", "--chip", "chip.py:MINE", "-o", "-")
    assert verilog.startswith("// ws2812_transmitter")
    assert "hello" not in verilog


def test_nor_does_what_a_design_prints_as_it_is_elaborated_or_simulated():
    Path("loud.py").write_text(
        DESIGNS.read_text()
        + "\nfrom amaranth import Print\nclass Loud(Registered):\n"
        + "    def elaborate(self, platform):\n"
        + "        print('elaborating')\n        m = super().elaborate(platform)\n"
        + "        m.d.comb += Print('pin', self.dout)\n        return m\n"
    )
    options = ["--seconds", "0.75ms", "--engine", "amaranth", "--json"]
    outcome = ws2812("sim", "--design", "loud.py:Loud", *options)
    assert outcome.json["verdict"] == "pass"
    assert "elaborating\n" in outcome.err
    assert "pin 1\n" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ("sim --design quit.py:X", "sys.exit(0)"),
        ("timing --chip quit.py:X", "raise SystemExit"),
        ("build quit.py:X", "sys.exit()"),
        ("build icebreaker --design quit.py:X", "def X(timing): sys.exit(0)"),
    ],
)
def test_sys_exit_in_a_users_file_is_no_pass(arguments, code):
    Path("quit.py").write_text(f"import sys\n{code}\n")
    outcome = ws2812(*arguments.split(), "--json")
    assert outcome.status == 2
    assert "quit.py called sys.exit" in outcome.json["error"]


@pytest.mark.parametrize(
    ("arguments", "kept"),
    [
        ("sim --map map.json --vcd map.json", "map.json"),
        ("sim --chip chip.py:MINE --vcd chip.py", "chip.py"),
        ("sim --chip chip.py:MINE --vcd link", "chip.py"),
        ("sim --chip importer.py:MINE --vcd beside.py", "beside.py"),
        ("check a.vcd --map map.png --preview map.png", "map.png"),
        ("export driver --chip chip.py:MINE -o chip.py", "chip.py"),
        ("export wishbone --chip chip.py:MINE -o a.v --header chip.py", "chip.py"),
        ("prove driver --against chip.py:MINE --vcd chip.py", "chip.py"),
        ("emulate --chip chip.py:MINE --record chip.py", "chip.py"),
        ("build icebreaker --chip chip.py:MINE --out linked", "chip.py"),
    ],
)
def test_no_output_replaces_an_input(arguments, kept):
    files = {"map.json": '{"map": [1, 0]}', "map.png": '{"map": [1, 0]}', "chip.py": CHIP}
    files |= {"beside.py": CHIP, "importer.py": "from beside import MINE"}
    for name, text in files.items():
        Path(name).write_text(text)
    os.link("chip.py", "link")
    Path("linked").mkdir()
    Path("linked/top.rpt").symlink_to("../chip.py")
    Path("a.vcd").symlink_to(INPUTS / "inverted.vcd")
    outcome = ws2812(*arguments.split())
    assert outcome.status == 2
    assert "also uses it as an input" in outcome.error
    assert Path(kept).read_text() == files[kept]
