"""The pages and the docstrings say what the product does."""

import doctest
import importlib
import inspect
import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import typer
from amaranth import ClockDomain, Module
from amaranth.back import rtlil
from amaranth.lib import wiring
from amaranth.sim import Simulator
from PIL import Image

from docs import diagrams
from tests.support import ROOT, TIMING, frames_on, needs, run, slow, ws2812
from tests.verilog import first_frames
from ws2812 import chips
from ws2812_host.main import COMMANDS, application
from ws2812_sim import Recorder, Strip, simulate

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
API = ROOT / "docs/api.md"
PUBLIC = {
    name: getattr(package, name)
    for package in map(
        importlib.import_module, "ws2812 ws2812_sim ws2812_boards ws2812_host".split()
    )
    for name in package.__all__
}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, kind):
    """The name of the file that each is to be saved as, if any, and its text."""
    pattern = rf"(?s)(?:Save this as `(\S+)`:\n\n)?```{kind}\n(.*?)```"
    return re.findall(pattern, page.read_text("utf-8"))


def save_files(page):
    for name, text in blocks(page, r"\w+"):
        if name:
            Path(name).write_text(text, "utf-8")


def python_on(page):
    return "\n".join(text for name, text in blocks(page, "python") if not name)


def follow(page, installed=sys.prefix):
    """Types each command of the page, and compares what comes with what the page shows."""
    programs = Path(installed, "bin")
    environment = {**os.environ, "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    save_files(page)
    steps = re.split(r"(?m)^\$ ", "".join(text for _, text in blocks(page, "console")))[1:]
    for command, _, shown in (step.partition("\n") for step in steps):
        printed = run("sh", "-c", f"({command}) 2>&1", env=environment)
        pattern = shown.replace("...\n", "...")
        assert doctest.OutputChecker().check_output(pattern, printed, doctest.ELLIPSIS), printed
    return len(steps)


@needs("sh", "c++")
def test_the_tutorial_works_to_its_end_and_gives_the_pictures_that_it_shows():
    assert follow(ROOT / "docs/tutorial.md", os.environ.get("WS2812_INSTALLED", sys.prefix)) == 6
    for name in ("red", "panel", "lamp"):
        paths = (f"{name}.png", ROOT / f"docs/images/tutorial-{name}.png")
        drawn, shown = (np.asarray(Image.open(path), float)[:-24] for path in paths)  # No caption.
        assert np.abs(drawn - shown).max() <= 4


@needs("sh", "iverilog")
def test_the_verilog_page_works_to_its_end():
    assert follow(ROOT / "docs/verilog.md") == 3
    [line] = ws2812("check", "ramp.vcd", "--json").json["lines"]
    assert line["frames"][0]["wire"] == "".join(f"0000{4 * n + 3:02x}" for n in range(8))


@slow
@needs("ghdl")
def test_the_vhdl_on_the_verilog_page_instantiates_the_driver():
    save_files(ROOT / "docs/verilog.md")
    Path("red.v").write_text(run("ghdl", "synth", "--std=08", "--out=verilog", "red.vhd", "-e"))
    # GHDL writes an empty module for a component that it has no entity for.
    text = re.sub(r"(?s)module ws2812_driver\b.*?endmodule", "", Path("red.v").read_text())
    Path("red.v").write_text(text)
    assert ws2812("export", "driver", "-o", "driver.v").status == 0
    assert first_frames("red.v", "--source", "driver.v") == {"dout": "002000"}


def test_the_driver_on_its_page_takes_pixels_from_another_clock_domain():
    save_files(ROOT / "docs/driver.md")
    m, design = Module(), runpy.run_path("crossing.py")["Crossing"]()
    m.domains += [ClockDomain("sync"), ClockDomain("leds")]
    m.submodules.design = design
    simulator = Simulator(m)
    simulator.add_clock(1 / 5e6)
    simulator.add_clock(1 / 12e6, domain="leds")
    recorder = Recorder(simulator, design.leds.dout, 12e6, domain="leds")

    async def feed(ctx):
        for red in range(1, 7):
            ctx.set(design.i.payload, {"red": red, "last": red == 6})
            ctx.set(design.i.valid, 1)
            await ctx.tick().until(design.i.ready)
        ctx.set(design.i.valid, 0)

    simulator.add_testbench(feed)
    simulator.run_until(0.0009)
    assert frames_on(*recorder.waveforms())[0].hex() == "000100000200000300000400000500000600"


@slow
@needs("sh", "sed")
def test_the_page_on_ones_own_verilog_goes_from_a_counterexample_to_a_proof():
    assert follow(ROOT / "docs/your-verilog.md") == 3


@slow
@needs("sh")
def test_the_boards_page_builds_for_a_board_of_ones_own():
    assert follow(ROOT / "docs/boards.md") == 1


@each_page
def test_every_command_on_a_page_has_those_options(page):
    text, commands = (
        page.read_text("utf-8"),
        typer.main.get_command(application(*COMMANDS)).commands,
    )
    for line in re.findall(r"(?m)(?:^|^\$ |`|/)ws2812 ([a-z][^`#;\n]*)", text):
        name, *words = shlex.split(line)
        if words and "--help" not in words:
            commands[name].make_context(name, words, resilient_parsing=False)
    known = {one for each in commands.values() for option in each.params for one in option.opts}
    others = {"--help", "--version", "--freq", "--up5k", "--lint-only"}
    assert set(re.findall(r"`(--[a-z][\w-]*)", text)) <= known | others


@slow
def test_the_examples_pass_pyright():
    for page in PAGES:
        Path(f"{page.stem}_page.py").write_text(python_on(page), "utf-8")
        save_files(page)
    Path("client.py").write_text(blocks(ROOT / "docs/controller.md", "py")[0][1])
    Path("my_board.py").unlink()  # amaranth-stubs gives a platform's attributes no usable type.
    for name in ("chaser.py", "button.py", "plasma.py", "icebreaker_top.py"):
        shutil.copy(ROOT / "examples" / name, name)
    Path("wrong.py").write_text("from ws2812 import Driver\nDriver(12e6)\n")
    pyright = [sys.executable, "-m", "pyright", "--pythonpath", sys.executable, "--outputjson"]
    offline = {**os.environ, "PYRIGHT_PYTHON_IGNORE_WARNINGS": "1"}
    result = json.loads(subprocess.run(pyright, capture_output=True, env=offline).stdout)
    errors = [one for one in result["generalDiagnostics"] if one["severity"] == "error"]
    assert [Path(one["file"]).name for one in errors] == ["wrong.py"], errors


def test_the_readme_is_short():
    assert len(PAGES[0].read_text("utf-8").splitlines()) <= 100


@needs("c++")
def test_the_readmes_design_latches_on_old_strips_and_on_todays():
    save_files(PAGES[0])
    [pin] = simulate(runpy.run_path("leds.py")["Red"](TIMING), 12e6, seconds=0.002)
    for chip in (chips.WS2812, chips.WS2812B, chips.WS2812B_LP50, chips.WS2812B_V5):
        shown = Strip(1, chip).run(pin)
        assert len(shown) >= 4
        assert shown[-1].tolist() == [[255, 0, 0]]


@slow
@pytest.mark.parametrize("page", [*filter(python_on, PAGES)], ids=lambda page: page.name)
def test_the_python_on_each_page_runs(page):
    """A page's blocks run in turn, and so do the tests that they define."""
    assert ws2812("sim", "--pixels", 2, "--vcd", "dump.vcd").status == 0
    Path("page.py").write_text(python_on(page), "utf-8")
    save_files(page)
    shutil.copy(ROOT / "examples/button.py", ".")
    calls = "[test() for name, test in list(vars(page).items()) if name.startswith('test_')]"
    run(sys.executable, "-c", f"import page; {calls}")


@each_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_diagrams_are_what_the_gateware_does_now():
    assert [
        path.name for path, text in diagrams.files().items() if path.read_text("utf-8") != text
    ] == []


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_is_in_the_reference_and_its_example_is_right(name):
    thing, names = PUBLIC[name], {}
    assert f"`{name}`" in API.read_text("utf-8")
    assert vars(thing).get("__doc__", thing.__doc__)
    exec(python_on(API), names)
    text, said = inspect.getdoc(thing), []
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    assert not doctest.DocTestRunner().run(example, out=said.append, clear_globs=False).failed, said
    if not (isinstance(thing, type) and issubclass(thing, wiring.Component)):
        return

    assert rtlil.convert(example.globs["m"], ports=[])
    assert example.examples
    parameters, members = (
        set(re.findall(r"\w+", " ".join(re.findall(r"(?m)^    ([\w, ]+)(?: \(\w+\))?:", part))))
        for part in text.partition("Parameters:")[2].partition("Example:")[0].split("Members:")
    )
    assert parameters == set(inspect.signature(thing).parameters)
    made = [one for one in example.globs.values() if isinstance(one, thing)]
    for one in made or [thing(depth=1, channels=3)]:
        for member, port in one.signature.members.items():
            assert member in members
            assert f"{member} ({port.flow.name})" in text
