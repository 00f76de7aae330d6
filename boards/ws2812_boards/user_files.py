"""This loads a user's own board, design or chip, given as `FILE.py:NAME` or `module:NAME`."""

import importlib
import importlib.util
import inspect
import sys
import traceback
from functools import cache
from pathlib import Path
from types import ModuleType

from ws2812 import InputError

from .hdl.files import HDL_SUFFIXES

_loaded: set[str] = set()


def load(source: str) -> object:
    """Returns what `source` names. A fault in the file passes on to `users_traceback`."""
    home, _, name = source.rpartition(":")
    if not home:
        raise InputError(f"give your own as FILE.py:NAME, not {source!r}")
    module = _module(home)
    if not hasattr(module, name):
        own = [key for key, value in vars(module).items() if _belongs(value, module)]
        hint = f"; it defines {', '.join(own)}" if own else ""
        raise InputError(f"{home} has nothing named {name!r}{hint}")
    return getattr(module, name)


def only_design_in(file: str) -> str:
    """Returns `FILE.py:NAME` for the one class or function of a file that makes a design."""
    module = _module(file)
    own = {name: one for name, one in vars(module).items() if _belongs(one, module)}
    names = [name for name, one in own.items() if not name.startswith("_") and _takes_timing(one)]
    if len(names) == 1:
        return f"{file}:{names[0]}"
    if names:
        raise InputError(f"the design could be {' or '.join(names)}. Name it: {file}:{names[0]}")
    raise InputError(f"{file} has no class or function that takes a `timing`. Name it: {file}:NAME")


def _takes_timing(value: object) -> bool:
    if not callable(value) or (isinstance(value, type) and not hasattr(value, "elaborate")):
        return False
    try:
        bound = inspect.signature(value).bind(None)
    except (TypeError, ValueError):
        return False
    return "timing" in bound.arguments


def _module(home: str) -> ModuleType:
    if not home.endswith(".py"):
        return _imported(home)
    if not Path(home).is_file():
        raise InputError(f"cannot load {home}: there is no such file")
    path = Path(home).resolve()
    return _run(path, path.read_bytes())


def file_of(source: str) -> Path:
    """Returns the file that `FILE.py:NAME` or `FILE.v:TOP` names, or else `source` as a path."""
    home = source.rpartition(":")[0]
    return Path(home if home.lower().endswith((".py", *HDL_SUFFIXES)) else source)


def users_traceback(error: BaseException) -> str | None:
    """Returns the traceback from the user's first line on, if their code had a part in `error`."""
    step = error.__traceback__
    while step and step.tb_frame.f_code.co_filename not in _loaded:
        step = step.tb_next
    if step or (isinstance(error, SyntaxError) and error.filename in _loaded):
        return "".join(traceback.format_exception(type(error), error, step))
    return None


def _belongs(value: object, module: ModuleType) -> bool:
    return getattr(value, "__module__", None) == module.__name__


def _imported(name: str) -> ModuleType:
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        spec = None
    if spec is None:
        raise InputError(f"cannot load {name}: it is no module, and a file's name ends in .py")
    if not name.startswith(("amaranth_boards.", "ws2812_boards.")):
        _loaded.add(str(spec.origin))
    return importlib.import_module(name)


@cache
def _run(path: Path, content: bytes) -> ModuleType:
    """Runs a file as Python would, so that it finds the files beside it, but not as `__main__`."""
    _loaded.add(str(path))
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    module = ModuleType(f"users_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(content, str(path), "exec"), vars(module))
    return module
