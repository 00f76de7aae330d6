import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

from tests.shared_runs import SharedRuns
from ws2812_sim.toolchain import programs
from ws2812_sim.toolchain.programs import command_for, is_installed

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
    """The toolchain compiles itself on first use, which several workers must not do at once."""
    if not hasattr(session.config, "workerinput"):
        tools = ["yosys", "nextpnr-ice40", "icepack"]
        if session.config.option.markexpr != "not slow":
            tools += filter(is_installed, ["nextpnr-ecp5", "ecppack", "nextpnr-himbaechel"])
        with ThreadPoolExecutor() as pool:
            for tool in tools:
                pool.submit(subprocess.run, [*command_for(tool), "--version"], capture_output=True)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Compiled designs go in a folder of this run's, which its workers share."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    os.environ["WS2812_CACHE"] = str(shared / "compiled")


@pytest.fixture(scope="session", autouse=True)
def shared_tool_runs(private_cache):
    with pytest.MonkeyPatch.context() as patch:
        runs = SharedRuns(Path(os.environ["WS2812_CACHE"]).with_name("runs"), programs.run_program)
        patch.setattr(programs, "run_program", runs)
        yield


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
