"""`Source` holds a design as preprocessed SystemVerilog that can be edited token by token."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from ws2812 import InputError

TOO_DIFFERENT = (
    "this is used with parameters that differ too much to share one piece of source, such as a "
    "real number and a whole one. Give each use a copy of its own"
)


class Place(NamedTuple):
    """A place is a line of one of the user's files."""

    path: Path
    line: int

    def __str__(self) -> str:
        return f"{self.path}:{self.line}"


class Doubt(NamedTuple):
    """A doubt is a `message` that says why a simulator and synthesis disagree on a signal.

    If the cause is a sensitivity list, it has the signals that the block reads and does not list,
    and those that it lists and does not read.
    """

    message: str
    unlisted: Sequence[str] = ()
    unread: Sequence[str] = ()


class Source:
    """This is the text that slang and Yosys read. Each token has a line to itself.

    So a line in their messages is the number of a token, and `places` has the user's own line for
    it. An edit never adds a line. A span is a range of tokens.
    """

    def __init__(self) -> None:
        self.tokens: list[str] = []
        self.places: list[Place] = []
        #: The data files that the design reads, under plain names.
        self.files: dict[str, str] = {}
        #: By the token that declares the signal.
        self.doubts: dict[int, Doubt] = {}
        self._before, self._after = defaultdict[int, str](str), defaultdict[int, str](str)
        self._edits: dict[range, Hashable] = {}

    def extend(self, tokens: Iterable[str], places: Iterable[Place]) -> None:
        self.tokens += tokens
        self.places += places

    def text(self) -> str:
        lines = list(self.tokens)
        for number in self._before.keys() | self._after.keys():
            lines[number] = f"{self._before[number]} {lines[number]} {self._after[number]}"
        return "\n".join(lines) + "\n"

    def text_of(self, span: range) -> str:
        """Returns the tokens on one line, without what has been wrapped round any of them."""
        return " ".join(self.tokens[span.start : span.stop])

    def replace(self, span: range, text: str = "") -> None:
        self.tokens[span.start : span.stop] = [text] + [""] * (len(span) - 1)

    def wrap(self, span: range, before: str, after: str = "") -> None:
        """Puts text round a span, inside whatever has been put there already."""
        self._before[span.start] += f" {before}"
        self._after[span[-1]] = f"{after} {self._after[span[-1]]}"

    def is_first(self, span: range, edit: Hashable) -> bool:
        """Tells whether `edit` is new. All instances of a module share its text, and so an edit."""
        if span not in self._edits:
            self._edits[span] = edit
            return True
        if self._edits[span] != edit:
            raise self.error(span.start, TOO_DIFFERENT)
        return False

    def error(self, token: int, message: str) -> InputError:
        return InputError(f"{self.places[token]}: {message}")


def escaped(name: str) -> str:
    """Spells any name as an identifier, even one that is a keyword."""
    return f"\\{name} "


def quoted(text: str) -> str:
    """Spells any text as a string in plain ASCII."""
    letters = (
        chr(byte) if 32 <= byte < 127 and byte not in b'"\\' else f"\\{byte:03o}"
        for byte in text.encode()
    )
    return f'"{"".join(letters)}"'
