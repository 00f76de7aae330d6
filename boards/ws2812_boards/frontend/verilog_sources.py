"""This gathers Verilog files and all that they name, under plain names that the tools can see."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ws2812 import InputError
from ws2812_sim.text import read_text

#: The most text that is read in all, and the most files.
MAX_BYTES, MAX_FILES = 2**24, 1000
IDENTIFIER = r"[A-Za-z_][A-Za-z0-9_$]*"
#: It has the user's defines, and is read first.
DEFINES = "ws2812_defines.vh"

Paths = Sequence[str | os.PathLike[str]]

_COMMENT_OR_STRING = re.compile(r'//[^\n]*|/\*.*?(?:\*/|\Z)|(`include\s*)?"([^"\n]*)"', re.DOTALL)
_STAGED_NAME = re.compile(r"(?:\./)?ws2812_file\d+(?:\.sv|\.v|\.txt)")


class VerilogSources:
    """This has the text of all `files` by their plain names. Those in `units` are to be compiled.

    A string in them that names a file, as for an include or `$readmemh`, is replaced by that file's
    plain name. So no name of the user's is ever in a script, and no tool needs to see their disk.
    """

    def __init__(self, paths: Paths, includes: Paths, defines: Mapping[str, object]) -> None:
        self._folders = [Path(folder) for folder in includes]
        for folder in self._folders:
            if not folder.is_dir():
                raise InputError(f"cannot include from {folder}: there is no such folder")
        self.files: dict[str, str] = {}
        #: Where each of them came from.
        self.paths: dict[str, Path] = {}
        self._names: dict[Path, str] = {}
        self._size = 0
        self._home = Path(paths[0]).parent
        self.units = list(dict.fromkeys(self._add(Path(path), is_verilog=True) for path in paths))
        lines = [_define(name, value) for name, value in defines.items()]
        self.files[DEFINES] = self.with_plain_names("".join(lines))

    @property
    def has_systemverilog(self) -> bool:
        return any(name.endswith(".sv") for name in self.units)

    def with_plain_names(self, text: str, folder: Path | None = None) -> str:
        def replaced(found: re.Match[str]) -> str:
            include, name = found.groups()
            if not name or not (include or re.search(r"\.\w+$", name)):
                return found[0]
            for home in (folder or self._home, *self._folders, Path(), self._home):
                if os.path.isfile(home / name):
                    return f'{include or ""}"{self._add(home / name, is_verilog=bool(include))}"'
            return found[0]

        return _COMMENT_OR_STRING.sub(replaced, text)

    def code(self, name: str) -> str:
        """Returns a file with its comments and strings blanked, and everything in its place."""
        return _COMMENT_OR_STRING.sub(lambda found: re.sub(".", " ", found[0]), self.files[name])

    def modules(self) -> dict[str, tuple[str, str]]:
        """Returns each module's file, and its code from its name on."""
        pattern = rf"\bmodule\s+(?:automatic\s+)?({IDENTIFIER})(.*?)\bendmodule\b"
        return {
            found[1]: (name, found[2])
            for name in self.paths
            for found in re.finditer(pattern, self.code(name), re.DOTALL)
        }

    def place_of(self, pattern: str) -> str:
        """Returns the user's file and line that first match, or else their first file."""
        for name in self.paths:
            for number, line in enumerate(self.files[name].splitlines(), 1):
                if re.search(pattern, line.partition("//")[0]):
                    return f"{self.paths[name]}:{number}"
        return str(self.paths[self.units[0]])

    def in_users_terms(self, message: str) -> str:
        def path(found: re.Match[str]) -> str:
            return str(self.paths.get(found[0].removeprefix("./"), found[0]))

        message = re.sub(r"ws2812_parameters\.v(:\d+)?", "the parameters", message)
        return _STAGED_NAME.sub(path, message).replace(DEFINES, "the defines")

    def _add(self, path: Path, *, is_verilog: bool) -> str:
        if not path.is_file():
            raise InputError(f"cannot read {path}: there is no such file")
        if known := self._names.get(path.resolve()):
            return known
        self._size += path.stat().st_size
        if self._size > MAX_BYTES or len(self._names) >= MAX_FILES:
            raise InputError(
                f"cannot read {path}: a design may have {MAX_FILES} files, with "
                f"{MAX_BYTES >> 20} MB in all"
            )
        suffix = ".txt" if not is_verilog else ".sv" if path.suffix.lower() == ".sv" else ".v"
        name = self._names[path.resolve()] = f"ws2812_file{len(self._names)}{suffix}"
        self.paths[name] = path
        text = _text_of(path)
        self.files[name] = self.with_plain_names(text, path.parent) if is_verilog else text
        return name


def several(given: Any) -> list[Any]:
    """Returns a list, for which one name or one path will also do."""
    return [given] if isinstance(given, str | os.PathLike) else list(given)


def _text_of(path: Path) -> str:
    """Returns the file in ASCII, since other characters can only be in its comments."""
    text = read_text(path, MAX_BYTES)
    if "\0" in text:
        raise InputError(f"cannot read {path}: it is not text")
    return text.encode("ascii", "replace").decode() + "\n"


def _define(name: str, value: object) -> str:
    text = "1" if value is None else str(value)
    if not re.fullmatch(IDENTIFIER, name):
        raise InputError(f"{name!r} cannot be defined, since it is no name in Verilog")
    if not text.isprintable() or text.endswith("\\"):
        raise InputError(f"the value of the define {name} must be one line")
    return f"`define {name} {text}\n"
