"""A package's public names: listed once, in its stub file, and imported on first use."""

import ast
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

VERSION = "0.3.0"


def publish(package: str) -> None:
    """Gives `package` the names that its `__init__.pyi` imports, and a `__version__`.

    Loading Amaranth takes as long as checking a long capture, so only those who use it pay.
    """
    scope = vars(sys.modules[package])
    stub = ast.parse(Path(scope["__file__"]).with_suffix(".pyi").read_bytes())
    homes = {
        alias.name: node.module
        for node in stub.body
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }

    def attribute(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f".{homes[name] or name}", package)
        return getattr(module, name) if homes[name] else module

    scope.update(
        __all__=sorted(homes),
        __version__=VERSION,
        __getattr__=attribute,
        __dir__=lambda: [*homes, *(name for name in scope if name.startswith("__"))],
    )
