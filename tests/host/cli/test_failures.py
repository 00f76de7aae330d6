"""How a command ends when its input, its machine or our own code is at fault."""

import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.support import fake_program, needs, slow, ws2812
from tests.verilog import driver, saved
from ws2812 import InputError
from ws2812_boards import elaborate
from ws2812_sim import tools

COMMAND = [sys.executable, "-m", "ws2812_host"]


@pytest.mark.parametrize("kind", [ValueError, RuntimeError, KeyError])
def test_a_bug_of_ours_shows_its_traceback_and_says_whose_it_is(monkeypatch, kind):
    def broken(*_, **__):
        raise kind("a slip")

    monkeypatch.setattr("ws2812.Timing.solve", broken)
    outcome = ws2812("timing")
    assert outcome.status == 2
    assert "Traceback" in outcome.err
    assert "This is a bug in ws2812" in outcome.err


def test_bad_input_gets_one_line_with_the_option_and_python_gets_the_argument():
    options = ["--pin", "pmod_0:1", "--lanes", 2]
    assert ws2812("build", "icebreaker", *options).error.endswith("but --pin names 1")
    with pytest.raises(InputError, match="a design with no board needs a `clock`"):
        elaborate(None, lambda timing: None)


def test_a_cache_for_the_tools_that_cannot_be_made_is_named_at_once(monkeypatch):
    Path("home").write_text("A file, in which no folder can be made.")
    monkeypatch.setenv("YOWASP_CACHE_DIR", "home/cache")
    outcome = ws2812("prove", saved(driver()))
    assert outcome.status == 2
    assert "home/cache, which cannot be written" in outcome.error


@slow
@pytest.mark.parametrize(("blocks", "command"), [(8, "build icestick"), (100, "prove driver")])
def test_a_limit_on_the_size_of_files_is_told_as_a_failed_write(blocks, command):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1024 * blocks, 1024 * blocks))

    result = subprocess.run([*COMMAND, *command.split()], capture_output=True, preexec_fn=limit)
    assert result.returncode == 2
    assert b"a write" in result.stderr.splitlines()[-1]
    assert b"Traceback" not in result.stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize(
    "command",
    [
        "export wishbone -o d.v --header /dev/full",
        "prove transmitter --against ws2813 --vcd /dev/full",
    ],
)
def test_the_file_that_cannot_be_written_is_the_one_that_is_named(command):
    outcome = ws2812(*command.split())
    assert (outcome.status, outcome.error) == (2, "error: /dev/full: No space left on device")
    assert not Path("d.v").exists()


def is_running(pid):
    status = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True)
    return status.stdout.strip()[:1] not in ("", "Z")


@slow
@needs("sh", "ps")
def test_sigterm_also_stops_the_programs_that_a_compiler_has_started():
    started = Path("pid").resolve()
    script = f'[ "$1" = --version ] && exit; sleep 60 & echo $! > {started}.new\n'
    compiler = fake_program("compiler", f"{script}mv {started}.new {started}; wait")
    command = [*COMMAND, "sim", "--pixels", "1", "--engine", "compiled"]
    with subprocess.Popen(command, env={**os.environ, "CXX": compiler}) as process:
        while not started.exists() and process.poll() is None:
            time.sleep(0.05)
        assert is_running(started.read_text().strip())
        process.send_signal(signal.SIGTERM)
    assert process.returncode == 143
    assert not is_running(started.read_text().strip())


@needs("sh")
def test_a_time_limit_holds_for_a_tool_that_has_had_to_prepare_itself(monkeypatch):
    script = """
    [ -e ready ] || echo Preparing to run
    [ "$1" = --version ] && exec touch ready
    exec sleep 60"""
    monkeypatch.setenv("YOSYS", fake_program("tool", script))
    with pytest.raises(TimeoutError, match="took more than 1 s"):
        tools.run_tool("yosys", [], Path(), seconds=1)
