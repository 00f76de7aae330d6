"""Looking inside an elaborated design."""

from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

from amaranth import Fragment

#: True while a design is elaborated to be simulated, so that a vendor cell can give way to a model.
simulating = ContextVar("simulating", default=False)


def for_simulation(design: Any) -> Any:
    token = simulating.set(True)
    try:
        return Fragment.get(design, None)
    finally:
        simulating.reset(token)


def fragments(top: Any) -> Iterator[Any]:
    yield top
    for part, _name, _place in top.subfragments:
        yield from fragments(part)


def parts(top: Any, *kinds: type) -> list[Any]:
    """The components of these kinds that went into `top`, outermost first."""
    origins = (origin for part in fragments(top) for origin in part.origins or ())
    return list(dict.fromkeys(origin for origin in origins if isinstance(origin, kinds)))
