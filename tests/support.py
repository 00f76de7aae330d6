"""What the tests share."""

import io
import json
import os
import shutil
import subprocess
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from ws2812 import Timing, Window, chips
from ws2812_host.main import main
from ws2812_sim import Waveform, check

ROOT = Path(__file__).parent.parent
INPUTS = ROOT / "tests/inputs"
DESIGNS = INPUTS / "designs.py"
TIMING = Timing.solve(12e6)
#: The default chip with a short reset, so that Amaranth's simulator gets through many frames.
QUICK_CHIP = replace(chips.COMMON, name="quick", reset=Window(50_000))
QUICK = Timing.solve(12e6, QUICK_CHIP)
#: For `make test-all`, and not for `make test`.
slow = pytest.mark.slow


def needs(*programs):
    """Skips a test where a program is missing. In CI it runs anyway, and so fails."""
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing) and not os.environ.get("CI"), reason=f"needs {missing}")


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def fake_program(name, script):
    Path(name).write_text(f"#!/bin/sh\n{script}\n")
    Path(name).chmod(0o755)
    return str(Path(name).resolve())


def hide_programs(monkeypatch, *hidden):
    """Puts every program on the path but these."""
    (folder := Path("path").resolve()).mkdir()
    for home in reversed([Path(one) for one in os.get_exec_path() if os.path.isdir(one)]):
        for program in home.iterdir():
            if program.name not in hidden:
                (folder / program.name).unlink(missing_ok=True)
                (folder / program.name).symlink_to(program)
    monkeypatch.setenv("PATH", str(folder))
    monkeypatch.delenv("CXX", raising=False)


def files_in(folder):
    """Reads whatever is there. A `Build` would refuse a file that has been changed."""
    return lambda name: (folder / name).read_bytes()


def icarus(*sources):
    run("iverilog", "-g2012", "-o", "simulation", *sources)
    run("vvp", "simulation")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def error(self):
        """The one line of standard error that is not progress."""
        [line] = [line for line in self.err.splitlines() if not line.endswith("...")]
        return line

    @property
    def json(self):
        return json.loads(self.out)


def ws2812(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stopped:
        main(list(map(str, arguments)))
    return Outcome(stopped.value.code, out.getvalue(), err.getvalue())


def picked(*arguments):
    """The verdict of `ws2812 check`, and the frames of each line that it judged."""
    outcome = ws2812("check", *arguments, "--json")
    assert "lines" in outcome.json, outcome.err
    lines = outcome.json["lines"]
    return outcome.json["verdict"], {
        line["signal"]: [frame["wire"] for frame in line["frames"]] for line in lines
    }


def random_pixels(*shape, seed=0, channels=3):
    return np.random.default_rng(seed).integers(0, 256, (*shape, channels), np.uint8)


def grb(pixels):
    return np.asarray(pixels, np.uint8).reshape(-1, 3)[:, [1, 0, 2]].tobytes()


def frames_on(line, chip=chips.COMMON, order=None):
    """The bytes of each frame on a line that must be in tolerance."""
    report = check(line, chip, order=order)
    assert report.passed, report
    return [frame.wire for frame in report.frames]


def frames_on_lanes(lines, chip=chips.COMMON, order=None):
    """Each frame's bytes, lane after lane."""
    lanes = [frames_on(line, chip, order) if len(line.edges) else [] for line in lines]
    return [b"".join(frame) for frame in zip(*lanes, strict=True)]


def lengths_of(*frames, zero=(330, 900), one=(700, 530), reset=400_000):
    """Low, high, low, ... in ns for frames of hex, with a reset before and after each."""
    lengths = [reset]
    for frame in frames:
        bits = np.unpackbits(np.frombuffer(bytes.fromhex(frame), np.uint8))
        lengths += np.where(bits[:, None], one, zero).ravel().tolist()
        lengths[-1] = reset
    return lengths


def waveform_of(lengths, name="dout", **options):
    times = np.cumsum(lengths)
    return Waveform(name, times[:-1], tick=Fraction(1, 10**9), end=int(times[-1]), **options)


def samples_of(lengths, rate):
    """The levels that a logic analyser would record."""
    edges = np.cumsum(lengths) + 0.25
    instants = np.arange(int(edges[-1] * rate / 1e9)) * 1e9 / rate
    return (np.searchsorted(edges, instants) % 2).astype(np.uint8)
