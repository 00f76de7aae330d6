"""This runs Yosys and its companions: the user's own where a variable names one, or else pip's."""

import os
import platform
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import IO, NamedTuple

import platformdirs

from ws2812 import InputError

from .progress import announce

if sys.platform != "win32":
    import resource


class _Package(NamedTuple):
    """This is a tool from pip, which `call` runs. Only one with an `extra` may be missing."""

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


class MissingToolError(InputError):
    """An outside program is not installed."""


class _UnpreparedError(OSError):
    """A tool from pip has begun to compile itself, which must not count against a time limit."""


def variable_for(tool: str) -> str:
    return tool.upper().replace("-", "_")


def is_installed(tool: str) -> bool:
    """Tells whether pip has brought it."""
    return find_spec(FROM_PIP[tool].module.partition(".")[0]) is not None


def _require_webassembly(tool: str) -> None:
    """Refuses 32-bit ARM, where pip installs Wasmtime from a wheel that has no library for it."""
    is_arm = platform.machine().lower().startswith(("arm", "aarch"))
    if is_arm and sys.maxsize < 2**32:
        raise MissingToolError(
            f"{tool} from pip needs Wasmtime, which does not run on a 32-bit ARM system. Use a "
            f"64-bit one, or build on another computer: send, bridge and check work here"
        )


def _require_cache_folder(module: str) -> None:
    """Refuses a read-only cache, which YoWASP would find only after a minute of compiling."""
    usual = platformdirs.user_cache_dir("YoWASP", appauthor=False)
    folder = Path(os.environ.get("YOWASP_CACHE_DIR", usual), module)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not any(folder.iterdir()):
            tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise OSError(
            f"the FPGA tools keep their machine code in {folder.parent}, which cannot be written: "
            f"{error.strerror}. Set YOWASP_CACHE_DIR to another folder"
        ) from None


def command_for(tool: str, install: str = "", *, own: bool = True) -> list[str]:
    chosen = os.environ.get(variable_for(tool)) if own else None
    if not chosen and tool in FROM_PIP:
        module, call, extra = FROM_PIP[tool]
        _require_webassembly(tool)
        if extra and not is_installed(tool):
            raise MissingToolError(
                f"{tool} is not installed; run: pip install 'amaranth-ws2812[{extra}]'"
            )
        if module.startswith("yowasp"):
            _require_cache_folder(module)
        # Through this very Python, so that it works without its scripts on the PATH.
        return [sys.executable, "-P", "-c", f"import sys, {module}; sys.exit({module}.{call})"]
    found = shutil.which(chosen or tool)
    if found:
        return [os.path.abspath(found)]
    if chosen:
        raise MissingToolError(f"{variable_for(tool)} is set to {chosen!r}, which is no program")
    raise MissingToolError(f"{tool} is not installed" + (f"; {install}" if install else ""))


@contextmanager
def workspace(files: Mapping[str, str | bytes]) -> Iterator[Path]:
    """Gives a temporary folder that holds these files, for a tool to run in."""
    with tempfile.TemporaryDirectory(prefix="ws2812-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        for file, content in files.items():
            write_for_tool(folder / file, content)
        yield folder


def write_for_tool(path: Path, content: str | bytes) -> None:
    """Writes UTF-8 with plain newlines, also on Windows, since Yosys refuses RTLIL with CRLF."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise OSError(f"a write to a temporary file failed: {error.strerror}") from None


def run_yosys(
    files: Mapping[str, str | bytes],
    script: str,
    results: Sequence[str],
    *,
    quiet: bool = True,
    own: bool = False,
    seconds: float = 0,
) -> tuple[str, list[str]]:
    """Runs a Yosys script on `files`. Returns the log, and the text of each of the `results`."""
    with workspace({**files, "ws2812.ys": script}) as folder:
        arguments = ["-q", "ws2812.ys"] if quiet else ["ws2812.ys"]
        log = run_tool("yosys", arguments, folder, own=own, seconds=seconds)
        return log, [(folder / name).read_text("utf-8", "replace") for name in results]


def run_tool(
    tool: str, arguments: Sequence[str], folder: Path, *, own: bool = True, seconds: float = 0
) -> str:
    """Runs `tool` in `folder`, and returns what it printed. Name files relative to `folder`.

    Without `own`, pip's tool runs even if a variable names the user's own.
    """
    command = command_for(tool, own=own)
    try:
        return run_program(tool, [*command, *arguments], folder, seconds)
    except _UnpreparedError:
        run_program(tool, [*command, "--version"], folder)
        return run_program(tool, [*command, *arguments], folder, seconds)


def run_program(
    name: str,
    command: Sequence[str],
    folder: Path,
    seconds: float = 0,
    output: IO[bytes] | None = None,
) -> str:
    """Runs a command in `folder`, and returns what it printed, except to the `output` if given.

    It raises `OSError` for a fault of the machine, and `ToolError` if the program rejects its
    input. Given `seconds`, it stops the program after that long, and raises `TimeoutError`.
    """
    try:
        process = subprocess.Popen(
            command,
            cwd=folder,
            # What it leaves behind when it is stopped then goes with the folder.
            env={**os.environ, "TMPDIR": str(folder.resolve())},
            stdin=subprocess.DEVNULL,
            stdout=output or subprocess.PIPE,
            stderr=subprocess.PIPE if output else subprocess.STDOUT,
            text=True,
            errors="replace",
            process_group=0 if os.name == "posix" else None,
        )
    except OSError as error:
        raise OSError(f"{name} cannot start: {error.strerror}") from None
    timer, began = threading.Timer(seconds, _kill, [process]), time.monotonic()
    with process:
        printed = process.stdout or process.stderr
        assert printed is not None
        try:
            if seconds:
                timer.start()
            first = printed.readline()
            if first.startswith("Preparing to run"):
                if seconds:
                    raise _UnpreparedError(f"{name} cannot keep itself prepared for this machine")
                announce(f"Preparing {name} for this machine (once only, up to a minute)")
                first = ""
            log = first + printed.read()
        except BaseException:
            _kill(process)
            raise
        finally:
            timer.cancel()
    if process.returncode and 0 < seconds <= time.monotonic() - began:
        raise TimeoutError(f"{name} took more than {seconds:g} s")
    _require_whole_files(name, folder)
    if process.returncode:
        raise _failure(name, process.returncode, log)
    return log


def _kill(process: subprocess.Popen[str]) -> None:
    """Stops a program together with those that it has started, as a compiler's driver does."""
    if os.name != "posix":
        return process.kill()
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)


def _require_whole_files(name: str, folder: Path) -> None:
    """Yosys does not notice a write that fails, so this looks for what would make one fail."""
    if shutil.disk_usage(folder).free < 2**20:
        raise OSError(f"{name} could not run: no space is left for temporary files")
    if sys.platform != "win32":
        limit, _ = resource.getrlimit(resource.RLIMIT_FSIZE)
        if limit >= 0 and any(path.stat().st_size == limit for path in folder.iterdir()):
            raise OSError(
                f"a write by {name} failed, since files are limited to {limit:,} bytes. Raise "
                f"that limit with ulimit -f"
            )


def _failure(name: str, status: int, log: str) -> Exception:
    errors = re.findall(r"(?im)^.*\berror\b.*", log) or log.splitlines()[-1:]
    reason = errors[0] if errors else f"status {status}"
    if fault := _MACHINE_FAULT.search(log):
        return OSError(f"{name} could not run: {fault[0].strip()}")
    if status < 0:
        return OSError(f"{name} was stopped by signal {-status}; has the memory run out?")
    if status in _SHELL_CANNOT_RUN:
        return OSError(f"{name} cannot start: {reason}")
    return ToolError(f"{name} failed: {reason}", log)


def command_line(words: Sequence[str]) -> str:
    """Quotes a command for this machine's shell. The cmd of Windows knows no single quotes."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
