"""The layout, the examples and the documentation."""

import ast
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, TIMING, needs, run, ws2812
from ws2812 import chips
from ws2812_sim import Strip, simulate

LAYERS = {
    "gateware": "ws2812",
    "sim": "ws2812_sim",
    "boards": "ws2812_boards",
    "host": "ws2812_host",
}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def imports_of(folder):
    nodes = [
        node
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
    ]
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    return {name.partition(".")[0] for name in names} - sys.stdlib_module_names


def test_imports_point_down_only():
    assert imports_of("gateware") == {"amaranth"}
    for level, folder in enumerate(LAYERS, 1):
        assert not imports_of(folder) & set(list(LAYERS.values())[level:])


def test_commands_use_only_the_public_names_of_the_other_packages():
    for path in (ROOT / "host/ws2812_host/commands").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("ws2812"):
                assert node.module in LAYERS.values(), path.name


def test_no_private_name_of_amaranth_is_used():
    private = (
        r"amaranth[.\w]* import .*\b_\w|amaranth[.\w]*\._\w|\._[lr]hs_signals|platform\._"
        r"|\.(?:subfragments|statements|origins)\b"
    )
    for folder in (*LAYERS, "tests", "bench", "examples"):
        for path in (ROOT / folder).rglob("*.py"):
            text = path.read_text("utf-8").replace("self._platform.", "")
            assert path == Path(__file__) or not re.findall(private, text), path.name


def test_the_boards_package_knows_no_flag_of_the_command():
    flags = "pin|pixels|lanes|design|verify|chip|white|gamma|brightness|max-current|rx|tx"
    for path in (ROOT / "boards").rglob("*.py"):
        assert not re.findall(rf"--(?:{flags})\b", path.read_text("utf-8")), path.name


def python_on(page):
    return "\n".join(re.findall(r"(?s)```python\n(.*?)```", page.read_text("utf-8")))


def test_the_examples_pass_pyright():
    for page in PAGES:
        Path(f"{page.stem}_page.py").write_text(python_on(page), "utf-8")
    client = re.search(r"(?s)```py\n(.*?)```", (ROOT / "docs/controller.md").read_text("utf-8"))
    Path("client.py").write_text(client[1])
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
    Path("leds.py").write_text(python_on(PAGES[0]))
    [pin] = simulate(runpy.run_path("leds.py")["Red"](TIMING), 12e6, seconds=0.002)
    for chip in (chips.WS2812, chips.WS2812B, chips.WS2812B_LP50, chips.WS2812B_V5):
        shown = Strip(1, chip).run(pin)
        assert len(shown) >= 4 and shown[-1].tolist() == [[255, 0, 0]]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python\n" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_the_python_on_each_page_runs(page):
    """A page's blocks run in turn, and so do the tests that they define."""
    assert ws2812("sim", "--pixels", 2, "--vcd", "dump.vcd").status == 0
    Path("page.py").write_text(python_on(page), "utf-8")
    shutil.copy(ROOT / "examples/button.py", ".")
    calls = "[test() for name, test in list(vars(page).items()) if name.startswith('test_')]"
    run(sys.executable, "-c", f"import page; {calls}")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_demo_checks_three_datasheets_and_leaves_its_files():
    outcome = ws2812("demo", "--out", "out")
    assert outcome.status == 0 and re.search(r"ws2812 +ws2812b +ws2812b-lp50\n", outcome.out)
    assert outcome.out.count(" ok") == 18 and "pmod_0:1" in outcome.out
    assert {"preview.gif", "demo.vcd", "top.bin", "top.pcf"} <= {
        path.name for path in Path("out").iterdir()
    }
