"""This rewrites what is done with real numbers in whole ones, with just the same results.

Yosys can only take a real number in a constant expression. What cannot be rewritten is refused.
"""

from typing import Any

from pyslang.ast import (
    BinaryOperator,
    Expression,
    ExpressionKind,
    ProceduralBlockKind,
    StatementKind,
    SymbolKind,
    VisitAction,
)

from .design import NAMES, ElaboratedSource, nodes_in, set_in
from .source import escaped

ADVICE = (
    "a signal meets a real number here, which cannot be built. Make the number whole first, as "
    "in: localparam integer CYCLES = $rtoi(SECONDS * HERTZ)"
)

_COMPARISONS = (
    BinaryOperator.LessThan,
    BinaryOperator.LessThanEqual,
    BinaryOperator.GreaterThan,
    BinaryOperator.GreaterThanEqual,
    BinaryOperator.Equality,
    BinaryOperator.Inequality,
)
# Past this, a double no longer holds every whole number.
_LARGEST = 2**52


def rewrite_reals(design: ElaboratedSource) -> list[int]:
    """Edits the source. Returns the tokens where a function works with real variables."""
    if not any(one.type.isFloating for one in design.all(*_ORIGINS)):
        return []
    rewriter = _Rewriter(design)
    design.root.visit(rewriter.visit)
    for variable in design.all(SymbolKind.Variable):
        if variable.type.isFloating and design.token(variable.location) in rewriter.scratch:
            design.source.replace(design.span(variable.syntax.parent))
    return rewriter.in_functions


# Each real expression has one of these in it.
_ORIGINS = (
    *NAMES,
    ExpressionKind.RealLiteral,
    ExpressionKind.TimeLiteral,
    ExpressionKind.Call,
    ExpressionKind.Conversion,
    ExpressionKind.ElementSelect,
    ExpressionKind.MemberAccess,
)


class _Rewriter:
    """This visits the whole design, and edits its source."""

    def __init__(self, design: ElaboratedSource) -> None:
        self._design, self._source = design, design.source
        self.in_functions: list[int] = []
        #: The declarations of the real variables that `initial` blocks work with.
        self.scratch: set[int] = set()
        self._is_in_function = False

    def visit(self, node: Any) -> VisitAction:
        if isinstance(node, Expression):
            return self._expression(node)
        if node.kind == SymbolKind.GenerateBlock and node.isUninstantiated:
            return VisitAction.Skip
        if node.kind == SymbolKind.Subroutine:
            self._is_in_function = True
            node.body.visit(self.visit)
            self._is_in_function = False
            self._make_automatic(node)
            return VisitAction.Skip
        is_block = node.kind == SymbolKind.ProceduralBlock
        if is_block and node.procedureKind == ProceduralBlockKind.Initial:
            reals = (one for one in nodes_in(node, *_ORIGINS) if one.type.isFloating)
            if any(self._design.value_of(one) is None for one in reals):
                self._compute_as_constants(node)
                return VisitAction.Skip
        return VisitAction.Advance

    def _expression(self, node: Any) -> VisitAction:
        if node.kind == ExpressionKind.BinaryOp and node.op in _COMPARISONS:
            is_real = node.left.type.isFloating
            is_new = self._source.is_first(self._design.span(node), is_real)
            if is_real and self._design.value_of(node) is None:
                # Twice a whole number compares with floor(x) + ceil(x) as it does itself with x.
                self._make_whole(node.left, is_doubled=True, is_new=is_new)
                self._make_whole(node.right, is_doubled=True, is_new=is_new)
                return VisitAction.Skip
        elif node.kind == ExpressionKind.Conversion and node.type.isIntegral:
            if node.operand.type.isFloating and self._design.value_of(node) is None:
                is_new = self._source.is_first(self._design.span(node.operand), "rounded")
                self._make_whole(node.operand, is_doubled=False, is_new=is_new)
                return VisitAction.Skip
        elif node.type.isFloating:
            if self._design.value_of(node) is None:
                self._refuse(node)
            return VisitAction.Skip
        return VisitAction.Advance

    def _make_whole(self, node: Any, *, is_doubled: bool, is_new: bool) -> None:
        """Rewrites a real expression that is a constant, a whole number, or a choice of those."""
        span, value = self._design.span(node), self._design.value_of(node)
        if value is not None and abs(value.value) < _LARGEST:
            text = self._source.text_of(span)
            if is_new and is_doubled:
                self._source.wrap(span, f"(longint'($floor({text})) + longint'($ceil(", ")))")
            elif is_new:
                self._source.wrap(span, "longint'(", ")")
        elif node.kind == ExpressionKind.ConditionalOp:
            for condition in node.conditions:
                condition.expr.visit(self.visit)
            self._make_whole(node.left, is_doubled=is_doubled, is_new=is_new)
            self._make_whole(node.right, is_doubled=is_doubled, is_new=is_new)
        elif node.kind == ExpressionKind.Conversion and node.isImplicit and value is None:
            if node.operand.type.isFloating:
                return self._make_whole(node.operand, is_doubled=is_doubled, is_new=is_new)
            # A concatenation keeps the width that the operand has by itself.
            sign = "" if node.operand.type.isSigned else "1'b0, "
            if is_new:
                self._source.wrap(span, f"$signed({{{sign}", ", 1'b0})" if is_doubled else "})")
            node.operand.visit(self.visit)
        else:
            self._refuse(node)

    def _make_automatic(self, function: Any) -> None:
        """Yosys would make a wire of each real variable of a static function."""
        variables = nodes_in(function, SymbolKind.Variable, SymbolKind.FormalArgument)
        if function.syntax is not None and any(one.type.isFloating for one in variables):
            prototype = function.syntax.prototype
            if not prototype.lifetime:
                self._source.tokens[self._design.token(prototype.keyword.location)] = (
                    f"{prototype.keyword.rawText} automatic"
                )

    def _refuse(self, node: Any) -> None:
        token = self._design.span(node).start
        if not self._is_in_function:
            raise self._source.error(token, ADVICE)
        self.in_functions.append(token)

    def _compute_as_constants(self, block: Any) -> None:
        """Turns an `initial` block, as for a gamma table, into constant functions."""
        design, span = self._design, self._design.span(block.syntax)
        outer = {
            token: name.symbol
            for name in nodes_in(block, *NAMES)
            if name.symbol.kind == SymbolKind.Variable
            and (token := design.token(name.symbol.location)) not in span
        }
        counters = {
            design.token(name.symbol.location)
            for loop in nodes_in(block, StatementKind.ForLoop)
            for step in loop.steps
            for name in set_in(step)
        }
        results = []
        for token, variable in outer.items():
            setters = design.drivers.get(token, [])
            if variable.type.isFloating:
                self.scratch.add(token)
            elif token not in counters:
                results.append(token)
            is_own = variable.initializer is None and any(one in span for one in setters)
            if not is_own:
                raise self._source.error(span.start, ADVICE)
        if not self._source.is_first(span, "constants"):
            return
        names = {token: escaped(variable.name) for token, variable in outer.items()}
        types = {token: f"ws2812_type{span.start}_{token}" for token in outer}
        text = [
            f"typedef {'real' if token in self.scratch else f'type({name})'} {types[token]};"
            for token, name in names.items()
        ]
        copies = " ".join(f"{types[token]} {name};" for token, name in names.items())
        body = self._source.text_of(design.span(block.syntax.statement))
        for token in results:
            function = f"ws2812_value{span.start}_{token}"
            text += [
                f"function automatic {types[token]} {function}(); {copies} {body}",
                f"return {names[token]}; endfunction initial {names[token]} = {function}();",
            ]
        is_alone = block.syntax.parent.kind.name not in ("ModuleDeclaration", "GenerateBlock")
        self._source.replace(span, " ".join(["begin", *text, "end"] if is_alone else text))
