"""The layout of the source, and the demo."""

import ast
import graphlib
import re
import sys
from collections import Counter
from pathlib import Path

import pytest

from tests.support import ROOT, slow, ws2812

LAYERS = {
    "gateware": "ws2812",
    "sim": "ws2812_sim",
    "proof": "ws2812_proof",
    "boards": "ws2812_boards",
    "host": "ws2812_host",
}


def modules_imported_by(path):
    """Their full names. What only a type checker imports counts too."""
    package = path.relative_to(ROOT).parts[1:-1]
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            home = ".".join([*base, *filter(None, [node.module])])
            yield from [home] if node.module else (f"{home}.{one.name}" for one in node.names)


def imports_of(folder):
    names = (name for path in (ROOT / folder).rglob("*.py") for name in modules_imported_by(path))
    return {name.partition(".")[0] for name in names} - sys.stdlib_module_names - {LAYERS[folder]}


def test_imports_point_down_only():
    assert imports_of("gateware") == {"amaranth"}
    for level, folder in enumerate(LAYERS, 1):
        assert not imports_of(folder) & set(list(LAYERS.values())[level:])


@pytest.mark.parametrize("layer", LAYERS)
def test_the_folders_of_a_package_import_each_other_in_one_direction(layer):
    package, uses = ROOT / layer / LAYERS[layer], {}
    folders = {path.parent.name for path in package.glob("*/__init__.py")}
    for folder in folders:
        names = (
            name for path in (package / folder).glob("*.py") for name in modules_imported_by(path)
        )
        own = (name.split(".")[1] for name in names if name.startswith(f"{package.name}."))
        uses[folder] = folders.intersection(own) - {folder}
    assert any(uses.values())
    graphlib.TopologicalSorter(uses).prepare()


def test_the_name_of_a_class_finds_one_class():
    names = Counter(
        node.name
        for folder in LAYERS
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, times in names.items() if times > 1] == []


def test_each_step_that_the_architecture_names_is_where_it_says():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    steps = re.findall(r"(?m)^\d+\. \*\*.*?\*\*.*?\[`([\w.]+)`\]\(\.\./(\S+?)\)", page)
    assert len(steps) == 12
    for name, path in steps:
        for part in name.split("."):
            assert re.search(rf"(class|def) {part}\b", (ROOT / path).read_text("utf-8")), name


TRUSTED = ROOT / "proof/ws2812_proof/trusted"


def test_the_trusted_part_imports_only_the_netlist_and_what_runs_one():
    allowed = (
        r"amaranth(\.lib(\.wiring)?)?|numpy|ws2812"
        r"|ws2812_sim\.(verdict|circuits\.\w+|netlist\.(netlist|inputs|leds))"
    )
    for path in TRUSTED.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom):
                assert node.level <= 1, path.name
                names = [] if node.level else [node.module]
            for name in names:
                is_standard = name.partition(".")[0] in sys.stdlib_module_names
                assert is_standard or re.fullmatch(allowed, name), (path.name, name)


def test_only_the_trusted_part_can_make_the_verdict_proved():
    """Others may compare with it. They set nothing that it rests on."""
    for path in (path for folder in LAYERS for path in (ROOT / folder).rglob("*.py")):
        if TRUSTED in path.parents or path.name == "verdict.py":
            continue
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
        compared = [
            one for node in nodes if isinstance(node, ast.Compare) for one in ast.walk(node)
        ]
        for node in nodes:
            name = getattr(node, "attr", None) or getattr(node, "value", None)
            assert name not in ("PROVED", "proved") or node in compared or is_read(node), path.name
            is_set = isinstance(getattr(node, "ctx", None), ast.Store)
            if "proof" in path.parts and is_set:
                assert name not in ("is_safe", "_witness", "last_model"), path.name


def is_read(node):
    """As `proof.proved` is."""
    return isinstance(node, ast.Attribute) and node.attr == "proved"


def test_the_manual_names_each_trusted_file_with_its_size():
    page = (ROOT / "docs/proofs.md").read_text("utf-8")
    sizes = dict(re.findall(r"(?m)^\| `(\w+\.(?:py|wat))` \| (\d+) \|", page))
    files = [path for path in TRUSTED.glob("*.*") if path.name != "__init__.py"]
    assert sizes.keys() == {path.name for path in files}
    for path in files:
        assert abs(len(path.read_text("utf-8").splitlines()) - int(sizes[path.name])) <= 15, path


def test_commands_leave_the_work_on_netlists_to_the_api():
    inner = r"ws2812_proof|ws2812_sim\.(circuits|engines)|ws2812_boards\.(frontend|families)"
    for path in (ROOT / "host/ws2812_host/commands").glob("*.py"):
        assert [name for name in modules_imported_by(path) if re.match(inner, name)] == []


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


@slow
def test_the_demo_checks_three_datasheets_and_leaves_its_files():
    outcome = ws2812("demo", "--out", "out")
    assert outcome.status == 0
    assert re.search(r"ws2812 +ws2812b +ws2812b-lp50\n", outcome.out)
    assert outcome.out.count(" ok") == 18
    assert "pmod_0:1" in outcome.out
    assert {"preview.gif", "demo.vcd", "top.bin", "top.pcf"} <= {
        path.name for path in Path("out").iterdir()
    }
