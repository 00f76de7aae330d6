"""Files are written here whole or not at all, and never over one that the user did not name."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from ws2812 import InputError

#: The command line lists the files that it reads here, so that no output replaces one.
inputs: ContextVar[Callable[[], Iterable[Path]]] = ContextVar("inputs", default=tuple)


def check_writable(path: Path, suffixes: tuple[str, ...] = ()) -> None:
    """Refuses a path that cannot be written, before long work is spent on its contents."""
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {path}: its name must end in {' or '.join(suffixes)}")
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")
    for source in inputs.get()() if path.is_file() else ():
        with suppress(OSError):
            if path.samefile(source):
                raise InputError(f"cannot write {path}: this command also uses it as an input")


def check_outputs(*outputs: tuple[Path | None, tuple[str, ...]]) -> None:
    """Does `check_writable` for each path that is given, and refuses two that are the same."""
    taken = set()
    for path, suffixes in outputs:
        if path is not None:
            check_writable(path, suffixes)
            if path.resolve() in taken:
                raise InputError(
                    f"cannot write {path}: this command also uses it for something else"
                )
            taken.add(path.resolve())


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a draft to write to, which takes the place of `path` only if all goes well."""
    check_writable(path)
    with _naming_in_errors(path):
        if path.exists() and not path.is_file():  # A device or a pipe cannot be replaced.
            yield path
            return
        target = path.resolve()
        draft = target.with_name(f".{os.getpid()}.{target.name}")
        try:
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def _naming_in_errors(path: Path) -> Iterator[None]:
    """A failed write names no file, or names the draft. This names `path` in the error."""
    try:
        yield
    except OSError as error:
        is_draft = Path(error.filename or "").name.startswith(f".{os.getpid()}.")
        if error.errno and (error.filename is None or is_draft):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise


class OutputFolder:
    """We choose the files' names in an output folder, and so must replace none of the user's.

    A file in it lists the digest of each file that we have written there. Only such a file, as we
    left it, is ever replaced.
    """

    _LIST = ".ws2812-files"

    def __init__(self, path: Path) -> None:
        self.path = path

    def check(self, names: Iterable[str]) -> None:
        """Refuses if any of these files cannot be written, or is there already and is not ours."""
        existing = next(one for one in (self.path, *self.path.absolute().parents) if one.exists())
        if not existing.is_dir():
            raise InputError(f"cannot write into {self.path}: {existing} is not a folder")
        if not self.path.is_dir():
            return
        ours, foreign = self._entries(), []
        for name in names:
            check_writable(path := self.path / name)
            if path.is_file() and _entry(name, path.read_bytes()) not in ours:
                foreign.append(name)
        if foreign:
            raise InputError(
                f"cannot write into {self.path}: that would replace {', '.join(foreign)}, which "
                f"ws2812 did not write, or which you have changed. Use another folder, or move "
                f"{'those files' if foreign[1:] else 'that file'} away"
            )

    def write(self, files: Mapping[str, bytes]) -> None:
        """None of the files takes its place until all are written."""
        self.check(files)
        self.path.mkdir(parents=True, exist_ok=True)
        with ExitStack() as drafts:
            for name, content in files.items():
                drafts.enter_context(replacing(self.path / name)).write_bytes(content)
            entries = {_entry(name, content) for name, content in files.items()}
            # The list only grows, so that two commands may write at once.
            with (self.path / self._LIST).open("ab") as listing:
                listing.writelines(entry + b"\n" for entry in sorted(entries - self._entries()))

    def _entries(self) -> set[bytes]:
        listing = self.path / self._LIST
        return set(listing.read_bytes().splitlines()) if listing.is_file() else set()


def _entry(name: str, content: bytes) -> bytes:
    return f"{hashlib.sha256(content).hexdigest()}  {name}".encode()
