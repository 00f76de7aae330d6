import os
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

from tests.prepare_tools import prepare_tools
from tests.shared_runs import SharedRuns
from ws2812_boards.flow.pin_check import PinDoubts
from ws2812_sim import tools

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.explicit, Phase.generate],  # Shrinking a simulation takes minutes.
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    if not hasattr(session.config, "workerinput"):
        prepare_tools(all_families=session.config.option.markexpr != "not slow")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """The files with the most slow tests go first, so that no worker is left with one of those."""
    slow_tests = Counter(item.path for item in items if item.get_closest_marker("slow"))
    items.sort(key=lambda item: -slow_tests[item.path])


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Compiled designs go in a folder of this run's, which its workers share."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    os.environ["WS2812_CACHE"] = str(shared / "compiled")


@pytest.fixture(scope="session", autouse=True)
def shared_tool_runs(private_cache):
    with pytest.MonkeyPatch.context() as patch:
        runs = SharedRuns(Path(os.environ["WS2812_CACHE"]).with_name("runs"), tools.run_program)
        patch.setattr(tools, "run_program", runs)
        yield


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def without_pin_check(monkeypatch):
    """Lets a wrong design be built, so that verifying and proving it can be tested."""
    monkeypatch.setattr("ws2812_boards.flow.build.check_pins", lambda netlist: PinDoubts())
