"""The layout, the examples and the documentation."""

import ast
import re
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, run, ws2812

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


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python\n" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_the_python_on_each_page_runs(page):
    """A page's blocks run in turn, and so do the tests that they define."""
    assert ws2812("sim", "--pixels", 2, "--vcd", "dump.vcd").status == 0
    Path("page.py").write_text(
        "\n".join(re.findall(r"(?s)```python\n(.*?)```", page.read_text("utf-8")))
    )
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
