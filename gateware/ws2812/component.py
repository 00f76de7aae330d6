"""The public components have this base class, which lets the tools find one that was left out."""

from collections.abc import Mapping
from functools import wraps
from typing import Any

from amaranth import Signal, Value
from amaranth.lib import wiring

from .attributes import NOT_ADDED, mark


class Core(wiring.Component):
    """A core is a component whose ports are marked as `NOT_ADDED` until it is elaborated.

    Amaranth builds a design that uses the ports of a component without adding it as a submodule,
    and leaves those ports undriven. The mark is then still in the netlist, and the tools refuse it.
    """

    def __init__(self, members: Mapping[str, wiring.Member]) -> None:
        super().__init__(dict(members))
        values = (Value.cast(value) for _, _, value in self.signature.flatten(self))
        self._marked_ports = [value for value in values if isinstance(value, Signal)]
        for port in self._marked_ports:
            mark(port, NOT_ADDED, type(self).__name__)

    def __init_subclass__(cls) -> None:
        if elaborate := vars(cls).get("elaborate"):

            @wraps(elaborate)
            def unmark_and_elaborate(self: Core, platform: Any) -> object:
                for port in self._marked_ports:
                    port.attrs.pop(NOT_ADDED, None)
                return elaborate(self, platform)

            cls.elaborate = unmark_and_elaborate  # type: ignore[attr-defined]
