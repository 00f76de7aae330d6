"""What a file of constraints says of one port."""

import re
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Placement:
    """It `is_optional` if the file says that the design need not have this port."""

    port: str
    pin: str = ""
    attributes: dict[str, str | int] = field(default_factory=dict)
    is_optional: bool = False


def settings_in(text: str) -> dict[str, str | int] | None:
    """From `NAME=VALUE NAME=VALUE`. They go into our own constraints, so they must be plain."""
    pairs = [word.partition("=") for word in re.sub(r"\s*=\s*", "=", text).split()]
    if all(re.fullmatch(r"\w+=[\w.]+", "".join(pair), re.ASCII) for pair in pairs):
        return {name.upper(): value for name, _, value in pairs}
    return None
