"""This runs the user's GHDL on copies of their VHDL, and mends what only vendors' tools accept."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ws2812.arguments import InputError, argument
from ws2812.units import listed
from ws2812_sim.tools import ToolError, command_for, run_program, workspace

from . import files as limits
from .files import Files, no_such_file
from .source import Place

#: Public code is written for either, and some of 1993's names are keywords in 2008.
STANDARDS = ("08", "93c")

_INSTALL = "VHDL needs it. Install it with: sudo apt install ghdl, or brew install ghdl"
_LENIENCE = ("-fsynopsys", "-frelaxed", "-fexplicit", "-fno-caret-diagnostics")
_MESSAGE = re.compile(
    r"(?m)^(?:\S*/)?(file\d+\.vhd):(\d+):(\d+):(?!warning|note|\(|@)(?:error:)? *(.*)"
)
_MOST_REPAIRS = 200


class GhdlError(InputError):
    """GHDL has refused the VHDL. `path` is the file that it blames, if any."""

    def __init__(self, message: str, path: Path | None, count: int) -> None:
        super().__init__(message)
        self.path, self.count = path, count


@dataclass(frozen=True, order=True)
class Spot:
    """A spot is a character of a copy, by the copy's name, and the line and column from 1."""

    name: str
    line: int
    column: int


class Ghdl:
    """This has a copy of each file under a plain name in `texts`. An edit never adds a line."""

    def __init__(self, files: Files, paths: Sequence[Path], standard: str) -> None:
        self._files, self._standard = files, standard
        self._command = command_for("ghdl", _INSTALL)
        self.paths = {f"file{number}.vhd": path for number, path in enumerate(paths)}
        # Other characters can only be in comments and strings, and GHDL's columns count tabs.
        self.texts = {
            name: files.read(path).encode("ascii", "replace").decode().expandtabs() + "\n"
            for name, path in self.paths.items()
        }
        self._data: dict[str, str] = {}
        self._missing_libraries: list[str] = []

    def place(self, name: str, line: int) -> Place | None:
        return Place(self.paths[name], line) if name in self.paths else None

    def offset(self, spot: Spot) -> int:
        lines = self.texts[spot.name].split("\n", spot.line - 1)
        return len(self.texts[spot.name]) - len(lines[-1]) + spot.column - 1

    def run(
        self, command: str, *options: str, top: str = "", edit: Callable[[], dict[str, str]] = dict
    ) -> str:
        """Returns what GHDL prints for all files. `edit` gives texts to use in place of theirs."""
        for _ in range(_MOST_REPAIRS):
            texts = self.texts | edit()
            words = [command, f"--std={self._standard}", *_LENIENCE, *options, *texts]
            printed, log = self._attempt([*words, *(["-e", top] if top else [])], texts)
            errors = [
                (Spot(name, int(line), int(column)), text)
                for name, line, column, text in _MESSAGE.findall(log)
            ]
            if printed and not errors:
                return printed
            # One at a time, since a repair moves the spots after it.
            if not any(self._repair(*error) for error in errors):
                break
        raise self._error(errors, log)

    def _attempt(self, words: Sequence[str], texts: Mapping[str, str]) -> tuple[str, str]:
        """Returns GHDL's result and its messages. Its status may be 0 though it has failed."""
        with workspace({**self._data, **texts}) as folder:
            try:
                with (folder / "out.txt").open("wb") as output:
                    log = run_program(
                        "ghdl", [*self._command, *words], folder, limits.MAX_SECONDS, output
                    )
            except ToolError as error:
                return "", error.log
            except TimeoutError:
                raise InputError(
                    f"GHDL takes more than {limits.MAX_SECONDS} s to read "
                    f"{self.paths[next(iter(self.texts))]}, which is the limit"
                ) from None
            return (folder / "out.txt").read_text("latin-1"), log

    def _repair(self, spot: Spot, message: str) -> bool:
        text, at = self.texts[spot.name], self.offset(spot)
        before, after = text[:at], text[at:]
        named = re.search(r'"([^"]*)"', message)
        if message.startswith("space is required between number and unit"):
            after = re.sub(r"[A-Za-z]", r" \g<0>", after, count=1)
        elif named and message.startswith("cannot find resource library"):
            # All of the user's files are one library, whatever they call it.
            self._missing_libraries += {named[1]} - set(self._missing_libraries)
            for name, other in self.texts.items():
                self.texts[name] = _with_work_for(named[1], other)
            return True
        elif "is obsoleted by" in message and spot.name != list(self.texts)[-1]:
            del self.texts[spot.name]  # It must come after what it uses.
        elif re.match(r'unit ".*" not found in library "work"', message):
            # A vendor's package is often named and never used.
            if not (clause := re.search(r"(?i)(?<=use)\s+work {1,99}\.\s*$", before)):
                return False
            before = before[: clause.start()] + " std." + "\n" * clause[0].count("\n")
            after = re.sub(r"^[\w.]+", "standard.all", after)
        elif unopened := re.match(r'cannot open file:? "?(.*?)"?$', message):
            return self._stage(unopened[1], self.paths[spot.name])
        else:
            return False
        self.texts[spot.name] = before + after
        return True

    def _stage(self, name: str, named_in: Path) -> bool:
        """Puts a copy of a data file where GHDL looks for it."""
        if (path := self._files.find(name, named_in)) is None or name in self._data:
            return False
        plain = name if re.fullmatch(r"(\w[\w.-]*/)*\w[\w.-]*", name) else f"data{len(self._data)}"
        self._data[plain] = self._files.read(path).removesuffix("\n") + "\n"
        for copy, text in self.texts.items():
            self.texts[copy] = text.replace(f'"{name}"', f'"{plain}"')
        return True

    def _error(self, errors: Sequence[tuple[Spot, str]], log: str) -> GhdlError:
        if not errors:
            lines = [line for line in log.splitlines() if ":warning:" not in line and line.strip()]
            reason = (
                "it has crashed, which a later GHDL may not"
                if "Bug occurred" in log
                else lines[-1].split(": ", 1)[-1]
            )
            path = self.paths[next(iter(self.texts))]
            return GhdlError(f"{path}: GHDL cannot read this design: {reason}", None, 1)
        spot, message = errors[0]
        message = re.sub(r"file\d+\.vhd", lambda name: str(self.paths[name[0]]), message)
        if unopened := re.match(r'cannot open file:? "?(.*?)"?$', message):
            message = no_such_file(unopened[1])
        if self._missing_libraries and re.search("no declaration|not found", message):
            message += (
                f". GHDL does not have the library {listed(self._missing_libraries)}. Give its "
                f"files with {argument('sources')}, or declare the components that you use"
            )
        path = self.paths[spot.name]
        return GhdlError(f"{path}:{spot.line}: {message}", path, len(errors))


def _with_work_for(library: str, text: str) -> str:
    """Renames a library to `work` and a space, which tells it from the user's own `work.`."""
    text = re.sub(rf"(?i)(\blibrary\s+(?:\w+\s*,\s*)*){library}\b", r"\1work", text)
    return re.sub(rf"(?i)(\b(?:use|entity|configuration)\s+){library}(?=\s*\.)", r"\1work ", text)
