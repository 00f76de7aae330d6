"""This edits the copies of the VHDL, where GHDL's synthesis would not do what a simulator does.

GHDL's tree says where each edit goes, and the text only says where a declaration ends.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from xml.etree.ElementTree import Element

from ws2812 import InputError

from .ghdl import Ghdl
from .vhdl_tree import VhdlTree, kind_of, name_of, spot_of

#: The name of a copy, the start and the end of what is replaced, and the new text.
Edit = tuple[str, int, int, str]

_COMMENT_OR_TEXT = re.compile(r"""--[^\n]*|/\*.*?\*/|"[^"\n]*"|'[^\n]'(?!')""", re.DOTALL)
# A double of this size has no fraction, so a sum with it is rounded, and a half goes to even.
_NO_FRACTION = f"{1.5 * 2**52:.1f}"
_OWN_PACKAGE = """library ieee; use ieee.numeric_std.signed;
package ws2812_own is
  function resize (arg : signed; new_size : natural) return signed;
end;
package body ws2812_own is
  function resize (arg : signed; new_size : natural) return signed is
    variable result : signed(new_size - 1 downto 0);
  begin
    result := ieee.numeric_std.resize(arg, new_size);
    if new_size > 0 and new_size < arg'length then
      result(new_size - 1) := arg(arg'left);
    end if;
    return result;
  end;
end;
"""


class Editor:
    """This makes edited texts of the copies that `ghdl` has."""

    def __init__(self, ghdl: Ghdl, tree: VhdlTree) -> None:
        self._ghdl, self._tree = ghdl, tree
        self._codes: dict[str, str] = {}

    def default_of(self, generic: Element) -> str:
        name, code, start = self._find(generic)
        end = _closing(code, start)
        return self._one_line(name, code.find(":=", start, end) + 2, end)

    def edited(self, defaults: Mapping[Element, str], to_even: Sequence[Element]) -> dict[str, str]:
        """Returns the texts with these generics' `defaults`. Conversions `to_even` round so."""
        replacements = [self._default(generic, value) for generic, value in defaults.items()]
        insertions = {*self._initial_values(), *self._wide_comparisons(), *self._rounded(to_even)}
        insertions.update(self._own_resizes())
        texts = self._ghdl.texts | {"ws2812_own.vhd": _OWN_PACKAGE}
        for name, start, end, new in sorted([*replacements, *insertions], reverse=True):
            if not any(name == one[0] and one[1] < start <= one[2] for one in replacements):
                text = texts[name]
                texts[name] = text[:start] + new + "\n" * text.count("\n", start, end) + text[end:]
        return texts

    def _find(self, node: Element) -> tuple[str, str, int]:
        """Returns a node's copy, its text with comments and strings blanked, and the offset."""
        spot = spot_of(node)
        if (text := self._ghdl.texts[spot.name]) not in self._codes:
            self._codes[text] = _COMMENT_OR_TEXT.sub(lambda found: " " * len(found[0]), text)
        return spot.name, self._codes[text], self._ghdl.offset(spot)

    def _one_line(self, name: str, start: int, end: int) -> str:
        return " ".join(re.sub("--.*", "", self._ghdl.texts[name][start:end]).split())

    def _default(self, generic: Element, value: str) -> Edit:
        name, code, at = self._find(generic)
        colon, end = code.index(":", at), _closing(code, at)
        if "," in code[at:colon] or code[:at].rstrip().endswith(","):
            place = self._ghdl.place(name, spot_of(generic).line)
            raise InputError(f"{place}: declare {name_of(generic)} by itself, to be able to set it")
        start = code.find(":=", colon, end)
        return name, end if start < 0 else start, end, f" := {value}"

    def _initial_values(self) -> Iterator[Edit]:
        """GHDL forgets that a signal starts at the left end of its range."""
        for signal, value in self._tree.unset_integers():
            name, code, at = self._find(signal)
            end = _closing(code, at)
            if value is None and kind_of(signal) == "signal_declaration":
                # A variable of the same type does start at the right value.
                start, value = code.lower().rindex("signal", 0, at), f"ws2812_start_{end}"
                subtype = self._one_line(name, code.index(":", at) + 1, end)
                function = (
                    f"subtype {value}_t is {subtype}; function {value} return {value}_t is "
                    f"variable first : {value}_t; begin return first; end; "
                )
                yield name, start, start, function
            if value is not None:
                yield name, end, end, f" := {value}"

    def _wide_comparisons(self) -> Iterator[Edit]:
        """GHDL cuts an integer to the width of the vector that it is compared with."""
        for operator, kind in self._tree.comparisons_with_integers():
            name, code, at = self._find(operator)
            zero, right = f"ieee.numeric_std.to_{kind}(0, 32)", operator.find("right")
            is_vector = kind_of(self._tree.child(right, "type")).startswith("array")
            # Before a sum, the wide zero would keep that sum from wrapping round.
            if is_vector and not kind_of(right).endswith("_operator"):
                at += 2 if code[at + 1] == "=" else 1
                yield name, at, at, f" {zero} + "
            else:
                yield name, at, at, f" + {zero} "

    def _own_resizes(self) -> Iterator[Edit]:
        """GHDL drops the sign bit of a `signed` that `resize` shortens."""
        for name, code, at in map(self._find, self._tree.signed_resizes()):
            start = len(re.sub(r"(\w+\.)*\Z", "", code[max(at - 99, 0) : at])) + max(at - 99, 0)
            yield name, start, code.lower().index("resize", at), "work.ws2812_own."

    def _rounded(self, conversions: Sequence[Element]) -> Iterator[Edit]:
        for name, code, at in map(self._find, conversions):
            start = code.index("(", at) + 1
            end = _closing(code, start)
            yield name, start, start, "(real'("
            yield name, end, end, f") + {_NO_FRACTION}) - {_NO_FRACTION}"


def _closing(code: str, start: int) -> int:
    """Returns the place of the `;` or the bracket that ends what begins at `start`."""
    depth = 0
    for mark in re.compile(r"[();]").finditer(code, start):
        depth += {"(": 1, ")": -1, ";": 0}[mark[0]]
        if depth < 0 or (depth == 0 and mark[0] == ";"):
            return mark.start()
    return len(code)
