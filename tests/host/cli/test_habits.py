"""How the command behaves among other programs."""

import importlib
import os
import pydoc
import signal
import subprocess
import sys
import time
from importlib import metadata
from pathlib import Path

import pytest

from tests.support import INPUTS, fake_program, needs, slow, ws2812

COMMAND = [sys.executable, "-m", "ws2812_host"]


@pytest.mark.parametrize(
    ("package", "name"),
    [
        ("ws2812", "Driver"),
        ("ws2812_sim", "check"),
        ("ws2812_boards", "build"),
        ("ws2812_host", "Pixels"),
    ],
)
def test_dir_and_help_show_the_api_and_there_is_a_version(package, name):
    module = importlib.import_module(package)
    assert [one for one in dir(module) if not one.startswith("_")] == module.__all__
    assert f"{name}(" in pydoc.plain(pydoc.render_doc(module))
    assert ws2812("--version").out == f"ws2812 {module.__version__}\n"
    assert module.__version__ == metadata.version("amaranth-ws2812")


def test_help_puts_the_options_in_groups():
    headings = [
        line
        for line in ws2812("build", "--help").out.splitlines()
        if line.removesuffix(":").isalpha()
    ]
    assert headings == [
        "Arguments:",
        "Options:",
        "Clock:",
        "Strip:",
        "Panel:",
        "Colour:",
        "Link:",
        "Output:",
    ]


@pytest.mark.parametrize("arguments", [["chips"], ["--help"], ["check", INPUTS / "inverted.vcd"]])
def test_a_closed_pipe_is_quiet_and_is_not_status_1(arguments):
    gone, pipe = os.pipe()
    os.close(gone)
    result = subprocess.run([*COMMAND, *arguments], stdout=pipe, stderr=subprocess.PIPE)
    os.close(pipe)
    assert (result.returncode, result.stderr) == (141, b"")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("arguments", ["chips", "chips --json", "sim --pixels 1 --vcd /dev/full"])
def test_a_full_disk_gets_one_line_and_status_2(arguments):
    with open("/dev/full", "w") as full:
        result = subprocess.run([*COMMAND, *arguments.split()], stdout=full, stderr=subprocess.PIPE)
    errors = [line for line in result.stderr.splitlines() if not line.endswith(b"...")]
    assert result.returncode == 2
    assert len(errors) == 1
    assert b"No space left on device" in errors[0]


def test_exhausted_memory_gets_one_line_and_status_2(monkeypatch):
    monkeypatch.setattr("ws2812_sim.formats.read._plain", lambda *_, **__: bytes(2**62))
    outcome = ws2812("check", "a.vcd")
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert "memory has run out" in outcome.err


@slow
@needs("sh")
@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("exec ./no-such-program", "cannot start"),
        ("kill -9 $$", "has the memory run out"),
        ("echo 'ERROR: write: No space left on device'; exit 1", "No space left"),
    ],
)
def test_a_tool_that_cannot_do_its_work_is_no_failed_build(monkeypatch, script, cause):
    monkeypatch.setenv("YOSYS", fake_program("mine", script))
    outcome = ws2812("build", "icebreaker")
    assert outcome.status == 2
    assert cause in outcome.err.splitlines()[-1]


@slow
@needs("sh")
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_sigterm_stops_the_tool_and_removes_the_drafts_as_ctrl_c_does(number, status):
    (scratch := Path("scratch").resolve()).mkdir()
    started = Path("pid").resolve()
    tool = fake_program(
        "mine", f"echo $$ > {started}.new; mv {started}.new {started}; exec sleep 60"
    )
    environment = {**os.environ, "YOSYS": tool, "TMPDIR": str(scratch)}
    with subprocess.Popen(
        [*COMMAND, "build", "icebreaker"],
        env=environment,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        while not started.exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(number)
        assert b"Traceback" not in process.communicate(timeout=30)[1]
    assert (process.returncode, list(scratch.iterdir())) == (status, [])
    with pytest.raises(ProcessLookupError):
        os.kill(int(started.read_text()), 0)
