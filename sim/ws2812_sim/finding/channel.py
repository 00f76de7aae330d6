"""One bit of a file, before it is loaded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..waveform import Waveform


@dataclass(frozen=True, eq=False)
class Channel:
    """`load(n)` may stop after `n` changes, and `load(None)` gives all. `depth` counts scopes."""

    name: str
    load: Callable[[int | None], Waveform]
    depth: int = 0

    @classmethod
    def of(cls, whole: Waveform) -> "Channel":
        def load(limit: int | None) -> Waveform:
            if limit is None or len(whole.edges) <= limit:
                return whole
            return replace(whole, edges=whole.edges[:limit], end=int(whole.edges[limit - 1]))

        return cls(whole.name, load)


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return ", ".join(names[:12]) + more
