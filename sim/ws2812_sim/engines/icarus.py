"""The engine that runs a harness under Icarus Verilog, for machines with no C++ compiler."""

import subprocess
import tempfile
import weakref
from pathlib import Path

import numpy as np

from ..toolchain.programs import ToolError, command_for, run_tool
from .engine import MAX_RIPPLE, SUBCYCLES, Words
from .harness import Harness

_SCRIPT = (
    "read_json design.json; delete t:$print t:$check; setundef -zero -params; opt_clean -purge; "
    "write_verilog -noattr design.v"
)


class Icarus:
    """For each byte on its input, `player.v` plays `steps.txt`, and prints the changes.

    It cannot wait for an output, and it ignores `Print` and `Assert`.
    """

    def __init__(self, harness: Harness) -> None:
        self.cycle = self.outputs = 0
        self._folder = tempfile.TemporaryDirectory(prefix="ws2812-", ignore_cleanup_errors=True)
        work, ports = Path(self._folder.name), harness.logic.ports
        options = {
            "INIT": f"64'd{harness.init}",
            "CLOCKS": f"64'd{harness.clocks}",
            "PROBE_BITS": len(ports["probe"]),
            "SOURCE_BITS": len(ports["sources"]),
            "TRIGGERS": "".join(f", .{t}(triggered[{n}])" for n, t in enumerate(harness.triggers)),
            "MAX_RIPPLE": MAX_RIPPLE,
            "SUBCYCLES": SUBCYCLES,
        }
        defines = "".join(f"`define {name} {value}\n" for name, value in options.items())
        (work / "player.v").write_text(defines + Path(__file__).with_name("player.v").read_text())
        (work / "design.json").write_text(harness.to_json())
        run_tool("yosys", ["-q", "-p", _SCRIPT], work, own=False)
        run_tool("iverilog", ["-g2012", "-o", "player.vvp", "player.v", "design.v"], work)
        self._process = subprocess.Popen(
            [*command_for("vvp"), "-n", "player.vvp"],
            cwd=work,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        weakref.finalize(self, _stop, self._process, self._folder)

    def play(self, inputs: Words, durations: Words, until: int) -> tuple[int, Words]:
        if until:
            raise ValueError("Icarus cannot wait for an output")
        np.savetxt(Path(self._folder.name, "steps.txt"), np.column_stack([inputs, durations]), "%x")
        assert self._process.stdin and self._process.stdout
        self._process.stdin.write(b"\n")
        self._process.stdin.flush()
        changes = list[tuple[int, int]]()
        for line in self._process.stdout:
            first, second = line.split()
            if first == b"done":
                self.cycle = int(second)
                return len(inputs), np.array(changes, np.uint64).reshape(-1, 2)
            if not second.isdigit():
                raise ToolError(f"under Icarus, an output is undefined in cycle {int(first)}")
            self.outputs = int(second, 2)
            changes.append((int(first), self.outputs))
        raise OSError("vvp stopped before the simulation was over")


def _stop(process: subprocess.Popen[bytes], folder: tempfile.TemporaryDirectory[str]) -> None:
    with process:
        process.kill()
    folder.cleanup()
