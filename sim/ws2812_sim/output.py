"""Writing a file whole or not at all."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

#: The command line lists the files that it reads here, so that no output replaces one.
inputs: ContextVar[Callable[[], Iterable[Path]]] = ContextVar("inputs", default=tuple)


def check_writable(path: Path, suffixes: tuple[str, ...] = ()) -> None:
    """Refuses a path that cannot be written, before long work is spent on its contents."""
    if suffixes and path.suffix.lower() not in suffixes:
        raise ValueError(f"cannot write {path}: its name must end in {' or '.join(suffixes)}")
    if path.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: permission denied")
    for source in inputs.get()() if path.is_file() else ():
        with suppress(OSError):
            if path.samefile(source):
                raise ValueError(f"cannot write {path}: this command also uses it as an input")


def check_outputs(*outputs: tuple[Path | None, tuple[str, ...]]) -> None:
    """`check_writable` for each path that is given. None may be another."""
    taken = set()
    for path, suffixes in outputs:
        if path is not None:
            check_writable(path, suffixes)
            if path.resolve() in taken:
                raise ValueError(
                    f"cannot write {path}: this command also uses it for something else"
                )
            taken.add(path.resolve())


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` only if all goes well."""
    check_writable(path)
    if path.exists() and not path.is_file():  # A device or a pipe cannot be replaced.
        yield path
        return
    path = path.resolve()
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        draft.unlink(missing_ok=True)
