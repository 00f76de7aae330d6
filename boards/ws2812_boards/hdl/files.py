"""`Files` reads a project's files within the limits of size, and finds those that they name."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ws2812 import InputError
from ws2812.arguments import argument
from ws2812_sim.text import read_text

#: The most text that is read in all, and the most files.
MAX_BYTES, MAX_FILES = 2**24, 1000
#: The longest that one run of Yosys or GHDL may take to read a design.
MAX_SECONDS = 60
VHDL_SUFFIXES = (".vhd", ".vhdl")
HDL_SUFFIXES = (".v", ".sv", *VHDL_SUFFIXES)

Paths = Sequence[str | os.PathLike[str]]


class Files:
    """This has the text of each file. `folders` are the user's folders of files to include."""

    def __init__(self, home: Path, folders: Paths) -> None:
        self.folders = [Path(folder) for folder in folders]
        for folder in self.folders:
            if not folder.is_dir():
                raise InputError(f"cannot include from {folder}: there is no such folder")
        self.folders += [Path(), home]
        self.texts: dict[Path, str] = {}
        self._size = 0

    def read(self, path: Path) -> str:
        if path not in self.texts:
            self._size += path.stat().st_size if path.is_file() else 0
            if self._size > MAX_BYTES or len(self.texts) >= MAX_FILES:
                raise InputError(
                    f"cannot read {path}: a design may have {MAX_FILES} files, with "
                    f"{MAX_BYTES >> 20} MB in all"
                )
            text = read_text(path, MAX_BYTES)
            if "\0" in text:
                raise InputError(f"cannot read {path}: it is not text")
            self.texts[path] = text.replace("\N{NO-BREAK SPACE}", " ")
        return self.texts[path]

    def find(self, name: str, named_in: Path) -> Path | None:
        paths = (folder / name for folder in (named_in.parent, *self.folders))
        return next(filter(os.path.isfile, paths), None)


def no_such_file(name: str) -> str:
    if os.path.isabs(name):
        return f"there is no file {name}. That path starts at the root: make it relative"
    return f"there is no file {name}. Give its folder with {argument('includes')}"


def several(given: Any) -> list[Any]:
    """Returns a list, for which one name or one path will also do."""
    return [given] if isinstance(given, str | os.PathLike) else list(given)
