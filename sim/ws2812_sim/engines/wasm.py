"""Runs gates at the speed of machine code, with no compiler to install.

They are written as WebAssembly text for Wasmtime, which pip's FPGA tools already run on.
"""

import ctypes
from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np
import wasmtime

from ..netlists.gates import Gates, Literal

_PAGE = 2**16


@cache
def _engine() -> wasmtime.Engine:
    return wasmtime.Engine()


class Program:
    """`functions` with `size` bytes of `memory`, which start as zeros."""

    def __init__(self, functions: str, size: int) -> None:
        pages = -(-size // _PAGE)
        text = f'(module (memory (export "memory") {pages} {pages})\n{functions})'
        self._store = wasmtime.Store(_engine())
        instance = wasmtime.Instance(self._store, wasmtime.Module(_engine(), text), [])
        self._exports = instance.exports(self._store)
        memory = self._exports["memory"]
        assert isinstance(memory, wasmtime.Memory)
        start = ctypes.cast(memory.data_ptr(self._store), ctypes.POINTER(ctypes.c_uint8))
        #: It is gone with this object, so keep copies, not views.
        self.memory = np.ctypeslib.as_array(start, (size,))

    def call(self, name: str, *arguments: int) -> int:
        function = self._exports[name]
        assert isinstance(function, wasmtime.Func)
        return int(function(self._store, *arguments) or 0)


def value(literal: Literal, kind: str) -> str:
    """A variable is a local. As an "i32" it is 0 or 1, and as an "i64" it has 64 cases at once."""
    true = f"({kind}.const {1 if kind == 'i32' else -1})"
    if literal < 2:
        return true if literal else f"({kind}.const 0)"
    plain = f"(local.get $v{literal >> 1})"
    return f"({kind}.xor {plain} {true})" if literal & 1 else plain


def declared(variables: Iterable[int], kind: str) -> str:
    return " ".join(f"(local $v{variable} {kind})" for variable in variables)


def computed(gates: Gates, leaves: dict[int, str], cone: Iterable[int], kind: str) -> Iterator[str]:
    """Sets the local of each variable in `cone`. `leaves` has code for those that are no gate."""
    for variable in sorted(cone):
        if variable in leaves:
            yield f"(local.set $v{variable} {leaves[variable]})"
        else:
            a, b = (value(operand, kind) for operand in gates.ands[variable])
            yield f"(local.set $v{variable} ({kind}.and {a} {b}))"


def load(place: int) -> str:
    return f"(i32.load8_u (i32.const {place}))"


def store(place: int, code: str) -> str:
    return f"(i32.store8 (i32.const {place}) {code})"
