"""Runs Yosys and its companions: the user's own where a variable names one, else pip's."""

import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from ..progress import announce


class _Package(NamedTuple):
    """`call` runs the tool. The package is always installed, unless it comes with an `extra`."""

    module: str
    call: str
    extra: str = ""


def _yowasp(package: str, tool: str = "", extra: str = "") -> _Package:
    return _Package(f"yowasp_{package}", f"run_{tool or package}(sys.argv[1:])", extra)


FROM_PIP = {
    "yosys": _yowasp("yosys"),
    "nextpnr-ice40": _yowasp("nextpnr_ice40"),
    "icepack": _yowasp("nextpnr_ice40", "icepack"),
    "iceunpack": _yowasp("nextpnr_ice40", "iceunpack"),
    "nextpnr-ecp5": _yowasp("nextpnr_ecp5", extra="ecp5"),
    "ecppack": _yowasp("nextpnr_ecp5", "ecppack", extra="ecp5"),
    "nextpnr-himbaechel": _yowasp("nextpnr_himbaechel_gowin", extra="gowin"),
    "gowin_pack": _Package("apycula.gowin_pack", "main()", extra="gowin"),
}
# What a tool prints when the fault is the machine's, not the design's.
_MACHINE_FAULT = re.compile(
    r"(?im)^.*(no space left|quota exceeded|file too large|memoryerror|bad_alloc|out of memory"
    r"|cannot allocate memory|modulenotfounderror|importerror|permissionerror|read-only file"
    r"|error while loading shared).*"
)
_SHELL_CANNOT_RUN = (126, 127)


class ToolError(RuntimeError):
    """An outside program ran, and rejected its input. `log` has all that it printed."""

    def __init__(self, message: str, log: str = "") -> None:
        super().__init__(message)
        self.log = log


class MissingToolError(ValueError):
    """An outside program is not installed."""


def variable_for(tool: str) -> str:
    return tool.upper().replace("-", "_")


def is_installed(tool: str) -> bool:
    """Whether pip has brought it."""
    return find_spec(FROM_PIP[tool].module.partition(".")[0]) is not None


def _require_webassembly(tool: str) -> None:
    """pip installs Wasmtime there all the same, from a wheel that has no library for it."""
    is_arm = platform.machine().lower().startswith(("arm", "aarch"))
    if is_arm and sys.maxsize < 2**32:
        raise MissingToolError(
            f"{tool} from pip needs Wasmtime, which does not run on a 32-bit ARM system. Use a "
            f"64-bit one, or build on another computer: send, bridge and check work here"
        )


def command_for(tool: str, install: str = "", *, own: bool = True) -> list[str]:
    chosen = os.environ.get(variable_for(tool)) if own else None
    if not chosen and tool in FROM_PIP:
        module, call, extra = FROM_PIP[tool]
        _require_webassembly(tool)
        if extra and not is_installed(tool):
            raise MissingToolError(
                f"{tool} is not installed; run: pip install 'amaranth-ws2812[{extra}]'"
            )
        # Through this very Python, so that it works without its scripts on the PATH.
        return [sys.executable, "-P", "-c", f"import sys, {module}; sys.exit({module}.{call})"]
    found = shutil.which(chosen or tool)
    if found:
        return [os.path.abspath(found)]
    if chosen:
        raise MissingToolError(f"{variable_for(tool)} is set to {chosen!r}, which is no program")
    raise MissingToolError(f"{tool} is not installed" + (f"; {install}" if install else ""))


def lay_out(files: Mapping[str, str | bytes], folder: Path) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)


def run_tool(
    tool: str, arguments: Sequence[str], folder: Path, *, own: bool = True, seconds: float = 0
) -> str:
    """Runs `tool` in `folder`, and returns what it printed. Name files relative to `folder`.

    Without `own`, it is pip's tool in any case: for output that must match pip's other files.
    """
    return run_program(tool, [*command_for(tool, own=own), *arguments], folder, seconds)


def run_program(name: str, command: Sequence[str], folder: Path, seconds: float = 0) -> str:
    """Raises `OSError` if the program could not do its work, and `ToolError` if it would not.

    Given `seconds`, it stops the program after that long, and raises `TimeoutError`.
    """
    try:
        process = subprocess.Popen(
            command,
            cwd=folder,
            # What it leaves behind when it is stopped then goes with the folder.
            env={**os.environ, "TMPDIR": str(folder.resolve())},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise OSError(f"{name} cannot start: {error.strerror}") from None
    timer, began = threading.Timer(seconds, process.kill), time.monotonic()
    with process:
        assert process.stdout is not None
        try:
            if seconds:
                timer.start()
            first = process.stdout.readline()
            if first.startswith("Preparing to run"):
                announce(f"Preparing {name} for this machine (once only, up to a minute)")
                first = ""
                timer.cancel()
            log = first + process.stdout.read()
        except BaseException:
            process.kill()
            raise
        finally:
            timer.cancel()
    if process.returncode and 0 < seconds <= time.monotonic() - began:
        raise TimeoutError(f"{name} took more than {seconds:g} s")
    if process.returncode:
        raise _failure(name, process.returncode, log, folder)
    return log


def _failure(name: str, status: int, log: str, folder: Path) -> Exception:
    errors = re.findall(r"(?im)^.*\berror\b.*", log) or log.splitlines()[-1:]
    reason = errors[0] if errors else f"status {status}"
    if fault := _MACHINE_FAULT.search(log):
        return OSError(f"{name} could not run: {fault[0].strip()}")
    if shutil.disk_usage(folder).free < 2**20:
        return OSError(f"{name} could not run: no space is left for temporary files")
    if status < 0:
        return OSError(f"{name} was stopped by signal {-status}; has the memory run out?")
    if status in _SHELL_CANNOT_RUN:
        return OSError(f"{name} cannot start: {reason}")
    return ToolError(f"{name} failed: {reason}", log)


def command_line(words: Sequence[str]) -> str:
    """As this machine's shell takes it. The cmd of Windows knows no single quotes."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
