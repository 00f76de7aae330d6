"""This makes a comparison with a real number into the same comparison with a whole one.

Yosys rounds the number, which changes the result, or else it stops. For a whole `count`, though,
`count < 21.6` is exactly `count < 22`, and `count > 21.6` is exactly `count > 21`.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from ws2812 import InputError

from .verilog_sources import IDENTIFIER, VerilogSources

_COMPARISONS = {"LT": "<", "GE": ">=", "GT": ">", "LE": "<=", "EQ": "==", "NE": "!="}
_MIRRORED = {"<": ">", ">=": "<=", ">": "<", "<=": ">=", "==": "==", "!=": "!="}
_SUMS = ("ADD", "SUB", "MUL", "DIV", "MOD", "POW", "EQX", "NEX", "LOGIC_AND", "LOGIC_OR")
_NODE = re.compile(r"( *)AST_(\w+) <(\S+?):(\d+)\.(\d+)-(\d+)\.(\d+)>(?: str='(\S+)')?")
_REGISTER = rf"{IDENTIFIER}(?:\s*\[[^\[\]]*\])*"

#: A staged file's name, and a line of it.
Place = tuple[str, int]


@dataclass
class _Node:
    kind: str
    name: str
    file: str
    lines: range
    columns: slice
    children: list["_Node"] = field(default_factory=list)

    def walk(self) -> Iterator["_Node"]:
        nodes = [self]
        for node in nodes:  # It grows meanwhile.
            nodes += node.children
            yield node


def roundings(log: str) -> set[Place]:
    """Returns the places where Yosys says that it has rounded a real number."""
    found = re.findall(r"(?m)^(?:\./)?(\S+?):(\d+)\S* Warning: converting real value", log)
    return {(name, int(line)) for name, line in found}


def make_comparisons_whole(sources: VerilogSources, tree: str, places: Collection[Place]) -> None:
    """Rewrites the comparisons at `places`. `tree` is what `read_verilog -dump_ast1` prints."""
    nodes = [
        (node, is_left)
        for node, is_left in _mixed(tree, places)
        if node.kind in _COMPARISONS and node.children[is_left].kind == "IDENTIFIER"
    ]
    # From the end, so that the places before stay where they are.
    for node, is_left in sorted(nodes, key=lambda one: -one[0].columns.start):
        lines = sources.files[node.file].split("\n")
        text, columns = lines[node.lines[0] - 1], node.columns
        # A macro or a comment would have moved the columns.
        if len(node.lines) == 1 and not re.search(r"`|/\*", text[: columns.stop]):
            whole = _whole(text[columns], _COMPARISONS[node.kind], is_left)
            lines[node.lines[0] - 1] = text[: columns.start] + whole + text[columns.stop :]
            sources.files[node.file] = "\n".join(lines)


def refuse_roundings(sources: VerilogSources, tree: str, places: Collection[Place]) -> None:
    """Refuses a real number that meets a register. Verilog rounds only one that is assigned."""
    for node, _ in _mixed(tree, places):
        raise InputError(advice(sources.in_users_terms(f"{node.file}:{node.lines[0]}")))


def advice(place: str) -> str:
    return (
        f"{place}: a register meets a real number here, which Yosys cannot build. Make the number "
        f"whole: `count < $rtoi($ceil(LIMIT))` is the same as `count < LIMIT`, and "
        f"`count > $rtoi(LIMIT)` the same as `count > LIMIT`"
    )


def _mixed(tree: str, places: Collection[Place]) -> Iterator[tuple[_Node, bool]]:
    """Yields where a register meets what may be a real number, and if that is on the left."""
    nodes = [node for module in _modules(tree) for node in module.walk()]
    constants = {node.name for node in nodes if node.kind in ("PARAMETER", "LOCALPARAM", "GENVAR")}
    variables = {node.name for node in nodes if node.kind in ("WIRE", "MEMORY")}

    def is_constant(operand: _Node) -> bool:
        names = {node.name for node in operand.walk() if node.kind == "IDENTIFIER"}
        return names <= constants or names.isdisjoint(variables)

    def may_be_real(operand: _Node) -> bool:
        if operand.kind == "TERNARY":
            return any(map(may_be_real, operand.children[1:]))
        if operand.kind in ("NEG", "POS"):
            return may_be_real(operand.children[0])
        return operand.kind == "FCALL" or (operand.kind != "CONSTANT" and is_constant(operand))

    for node in nodes:
        if not any((node.file, line) in places for line in node.lines[:100]):
            continue
        if node.kind in _COMPARISONS or node.kind in _SUMS:
            left, right = map(may_be_real, node.children)
            if (left or right) and not is_constant(node):
                yield node, left
        elif node.kind in ("REDUCE_BOOL", "LOGIC_NOT", "TERNARY"):
            if may_be_real(node.children[0]) and not is_constant(node.children[0]):
                yield node, True
        elif node.kind == "CASE":
            labels = [label for item in node.children[1:] for label in item.children[:-1]]
            for label in labels:
                is_here = any((label.file, line) in places for line in label.lines)
                if is_here and label.kind != "DEFAULT" and may_be_real(label):
                    yield label, True


def _modules(tree: str) -> list[_Node]:
    modules, parents = list[_Node](), list[tuple[int, _Node]]()
    for found in filter(None, map(_NODE.match, tree.splitlines())):
        depth, (line, start, last_line, end) = len(found[1]), map(int, found.groups()[3:7])
        file, lines = found[3].removeprefix("./"), range(line, last_line + 1)
        node = _Node(found[2], found[8] or "", file, lines, slice(start - 1, end - 1))
        while parents and parents[-1][0] >= depth:
            parents.pop()
        (parents[-1][1].children if parents else modules).append(node)
        parents.append((depth, node))
    return modules


def _whole(comparison: str, operator: str, is_left: bool) -> str:
    """Rewrites one comparison, if its other operand is a plain register. A sum might overflow."""
    limit, register = "(?P<limit>.+?)", f"(?P<register>{_REGISTER})"
    operands = (limit, register) if is_left else (register, limit)
    if not (found := re.fullmatch(rf"\s*{operator}\s*".join(operands), comparison)):
        return comparison
    register, operator = found["register"], _MIRRORED[operator] if is_left else operator
    choice = re.fullmatch(r"\(([^?]+)\?([^?:]+):([^?:]+)\)", found["limit"])
    limits = [f"({text})" for text in (choice.groups()[1:] if choice else [found["limit"]])]
    wholes = [f"({_with_whole_limit(register, operator, limit)})" for limit in limits]
    whole = f"(({choice[1]}) ? {wholes[0]} : {wholes[1]})" if choice else wholes[0]
    # Only the parameters' values can tell whether a limit is real, and in range.
    is_real = f"(({' + '.join(limits)}) * 0 + 1) / 2 != 0"
    in_range = " && ".join(f"{limit} >= 0 && {limit} < 2147483647" for limit in limits)
    return f"({is_real} && {in_range} ? {whole} : ({comparison}))"


def _with_whole_limit(register: str, operator: str, limit: str) -> str:
    up, down = f"$rtoi($ceil({limit}))", f"$rtoi({limit})"
    whole = f"{register} {operator} {up if operator in ('<', '>=') else down}"
    return whole + {"==": f" && {up} == {down}", "!=": f" || {up} != {down}"}.get(operator, "")
