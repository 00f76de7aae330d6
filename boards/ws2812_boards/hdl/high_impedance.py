"""This keeps each `z` of a design, which Yosys's reader would mostly turn into an `x`.

In the source a `z` becomes a marked net, and in the netlist that net becomes a `z` again.
"""

from collections import defaultdict
from typing import Any

from pyslang import SVInt
from pyslang.ast import (
    BinaryOperator,
    Expression,
    ExpressionKind,
    ProceduralBlockKind,
    StatementKind,
    SymbolKind,
    VisitAction,
)
from pyslang.syntax import SyntaxKind

from .design import NAMES, ElaboratedSource
from .graph import Json
from .source import TOO_DIFFERENT

_NET = "ws2812_z"
_CONSTANTS = (ExpressionKind.IntegerLiteral, ExpressionKind.UnbasedUnsizedIntegerLiteral, *NAMES)
# Here a z is a pattern, and no level.
_MATCHES = (
    BinaryOperator.CaseEquality,
    BinaryOperator.CaseInequality,
    BinaryOperator.WildcardEquality,
    BinaryOperator.WildcardInequality,
)
_HOLDERS = (SyntaxKind.ModuleDeclaration, SyntaxKind.InterfaceDeclaration)


def mark_releases(design: ElaboratedSource) -> None:
    values = defaultdict[range, set[str]](set)
    headers: dict[int, None] = {}

    def visit(node: Any) -> VisitAction:
        if not isinstance(node, Expression):
            if node.kind == StatementKind.Case:
                for part in (node.expr, *(item.stmt for item in node.items), node.defaultCase):
                    if part is not None:
                        part.visit(visit)
            return VisitAction.Skip if _is_passed_over(node) else VisitAction.Advance
        if node.kind == ExpressionKind.Inside or getattr(node, "op", None) in _MATCHES:
            return VisitAction.Skip
        if node.kind in _CONSTANTS and (bits := _bits_with_z(design, node)):
            holder: Any = node.syntax
            while holder is not None and holder.kind not in _HOLDERS:
                holder = holder.parent
            if holder is None:
                raise design.source.error(design.span(node).start, "this z cannot be built")
            headers[design.span(holder.header)[-1]] = None
            values[design.span(node)].add(bits)
        return VisitAction.Advance

    if any("z" in token.lower() or "?" in token for token in design.source.tokens):
        design.root.visit(visit)
    for span, seen in values.items():
        # An unsized z is as wide as each instance needs.
        widest = max(seen, key=len)
        if not all(map(widest.endswith, seen)):
            raise design.source.error(span.start, TOO_DIFFERENT)
        parts = (_NET if bit == "z" else f"1'b{bit}" for bit in widest)
        design.source.replace(span, f"{{{', '.join(parts)}}}")
    for token in headers:
        design.source.wrap(range(token, token + 1), "", f"(* {_NET} *) wire {_NET};")


def _is_passed_over(node: Any) -> bool:
    if node.kind == SymbolKind.ProceduralBlock:
        return bool(node.procedureKind == ProceduralBlockKind.Initial)
    if node.kind == SymbolKind.GenerateBlock:
        return bool(node.isUninstantiated)
    return node.kind in (
        StatementKind.Case,
        SymbolKind.Parameter,
        SymbolKind.Variable,
        SymbolKind.Port,
    )


def _bits_with_z(design: ElaboratedSource, node: Any) -> str:
    constant = design.value_of(node)
    if constant is None or not isinstance(value := constant.value, SVInt) or not value.hasUnknown:
        return ""
    bits = "".join(str(value[place]) for place in reversed(range(value.bitWidth)))
    return bits if "z" in bits else ""


def restore_releases(module: Json) -> None:
    nets = module["netnames"]
    marked = {nets.pop(name)["bits"][0] for name in list(nets) if _NET in nets[name]["attributes"]}
    for cell in module["cells"].values() if marked else ():
        for bits in cell["connections"].values():
            bits[:] = ["z" if bit in marked else bit for bit in bits]
