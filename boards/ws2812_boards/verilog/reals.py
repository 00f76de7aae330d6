"""Makes a comparison with a real number into the same comparison with a whole one.

Yosys rounds the number, which changes the result, or else it stops. For a whole `count`, though,
`count < 21.6` is exactly `count < 22`, and `count > 21.6` is exactly `count > 21`.
"""

import re
from collections.abc import Iterator

from .sources import IDENTIFIER, Sources

_OPERATORS = {"LT": "<", "GE": ">=", "GT": ">", "LE": "<=", "EQ": "==", "NE": "!="}
_NODE = re.compile(r"( *)AST_(\w+) <(\S+?):(\d+)\.(\d+)-(\d+)\.(\d+)>(?:.* real=(\S+))?")
_REGISTER = rf"{IDENTIFIER}(?:\s*\[[^\[\]]*\])*"


def make_comparisons_whole(sources: Sources, tree: str) -> bool:
    """`tree` is what `read_verilog -dump_ast2` prints. Returns whether anything has changed."""
    places: dict[tuple[str, int, int, int, int], tuple[str, bool]] = {}
    for node, is_left, value in _comparisons(tree):
        operator, (name, *span) = _OPERATORS[node[2]], node.groups()[2:7]
        line, start, last_line, end = map(int, span)
        if operator in ("==", "!=") and value.is_integer():
            continue
        if operator in ("==", "!=") or not 0 <= value < 2**31 - 1:
            raise _refusal(sources, name, line)
        places[name, line, start, last_line, end] = operator, is_left
    # From the end, so that the places before stay where they are.
    for (name, line, start, last_line, end), how in sorted(places.items(), reverse=True):
        lines = sources.files.get(name, "").split("\n")
        text = lines[line - 1] if line == last_line and line <= len(lines) else ""
        # A macro or a comment would have moved the columns.
        whole = "" if re.search(r"`|/\*", text[:end]) else _whole(text[start - 1 : end - 1], *how)
        if not whole:
            raise _refusal(sources, name, line)
        lines[line - 1] = text[: start - 1] + whole + text[end - 1 :]
        sources.files[name] = "\n".join(lines)
    return bool(places)


def advice(place: str) -> str:
    return (
        f"{place}: a register meets a real number here, which Yosys cannot build. Make the number "
        f"whole: `count < $rtoi($ceil(LIMIT))` is the same as `count < LIMIT`, and "
        f"`count > $rtoi(LIMIT)` the same as `count > LIMIT`"
    )


def _refusal(sources: Sources, name: str, line: int) -> ValueError:
    return ValueError(advice(sources.in_users_terms(f"{name}:{line}")))


def _comparisons(tree: str) -> Iterator[tuple[re.Match[str], bool, float]]:
    """Each that has a real operand, whether that is the left one, and its value."""
    parents: list[tuple[re.Match[str], list[str]]] = []
    for node in filter(None, map(_NODE.match, tree.splitlines())):
        while parents and len(parents[-1][0][1]) >= len(node[1]):
            parents.pop()
        if parents:
            parent, earlier = parents[-1]
            if node[2] == "REALVALUE" and parent[2] in _OPERATORS:
                yield parent, not earlier, float(node[8] or 0)
            earlier.append(node[2])
        parents.append((node, []))


def _whole(comparison: str, operator: str, is_left: bool) -> str:
    """Nothing, unless the other operand is a plain register: a sum could overflow differently."""
    rounded = "$rtoi($ceil({}))" if (operator in ("<", ">=")) != is_left else "$rtoi({})"
    if is_left:
        found = re.fullmatch(rf"(.+?)\s*{operator}\s*({_REGISTER})", comparison)
        return f"{rounded.format(found[1])} {operator} {found[2]}" if found else ""
    found = re.fullmatch(rf"({_REGISTER})\s*{operator}\s*(.+)", comparison)
    return f"{found[1]} {operator} {rounded.format(found[2])}" if found else ""
