"""slang elaborates a `Source` here, which gives every name its meaning and every constant its
value.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from pyslang import Diagnostic, DiagnosticEngine, Diags, SourceLocation, SourceManager
from pyslang.ast import (
    Compilation,
    CompilationFlags,
    EvalContext,
    ExpressionKind,
    SymbolKind,
    UnaryOperator,
    VisitAction,
)
from pyslang.syntax import SyntaxTree

from .preprocess import slang_options
from .source import Source

_FLAGS = (
    CompilationFlags.IgnoreUnknownModules
    | CompilationFlags.DisableInstanceCaching
    | CompilationFlags.AllowInvalidTop
)
_SELECTS = (ExpressionKind.ElementSelect, ExpressionKind.RangeSelect, ExpressionKind.MemberAccess)
NAMES = (ExpressionKind.NamedValue, ExpressionKind.HierarchicalValue)
STEPS = (
    UnaryOperator.Preincrement,
    UnaryOperator.Predecrement,
    UnaryOperator.Postincrement,
    UnaryOperator.Postdecrement,
)
_ENDLESS = (
    Diags.GenvarDuplicate,
    Diags.MaxGenerateStepsExceeded,
    Diags.ConstEvalExceededMaxSteps,
)


class ElaboratedSource:
    """This is slang's tree for a source as it was. An edit shows only in the next such tree."""

    def __init__(self, source: Source, top: str) -> None:
        self.source, self._manager = source, SourceManager()
        options = slang_options()
        settings = options.compilationOptions
        settings.flags |= _FLAGS
        options.compilationOptions = settings
        self._compilation = Compilation(options)
        self._compilation.addSyntaxTree(SyntaxTree.fromText(source.text(), self._manager))
        self.root: Any = self._compilation.getRoot()
        self.errors = [one for one in self._compilation.getAllDiagnostics() if one.isError()]
        if not (tops := [one for one in self.root.topInstances if one.name == top]):
            self.refuse_errors()
            raise source.error(0, f"{top} instantiates itself, so it needs a module round it")
        self.top: Any = tops[0]

    def refuse_errors(self) -> None:
        # slang also checks the modules that only an unused branch of a `generate` names.
        for error in self.errors:
            raise self.source.error(self.token(error.location), self._message(error))

    def _message(self, error: Diagnostic) -> str:
        message = DiagnosticEngine(self._manager).formatMessage(error)
        return f"this loop does not end: {message}" if error.code in _ENDLESS else message

    def token(self, location: SourceLocation) -> int:
        return max(self._manager.getLineNumber(location) - 1, 0)

    def span(self, node: Any) -> range:
        """Returns the tokens of an expression, a statement or a piece of syntax."""
        ends = node.sourceRange
        return range(self.token(ends.start), self.token(ends.end) + 1)

    def value_of(self, expression: Any) -> Any:
        """Returns the value of a constant expression, and None for any other."""
        return expression.eval(EvalContext(self.top)) or None

    def all(self, *kinds: Any) -> list[Any]:
        """Returns the design's symbols, statements and expressions of these kinds."""
        return nodes_in(self.root, *kinds)

    @cached_property
    def drivers(self) -> dict[int, list[int]]:
        """This has, for the token that declares a signal, a token of each thing that sets it."""
        found = defaultdict[int, dict[int, None]](dict)
        for signal in self.all(SymbolKind.Net):
            if signal.initializer is not None:
                found[self.token(signal.location)][self.token(signal.location)] = None
        holders = (SymbolKind.ProceduralBlock, SymbolKind.ContinuousAssign, SymbolKind.Subroutine)
        parts = self.all(*holders, SymbolKind.PrimitiveInstance)
        for instance in self.all(SymbolKind.Instance):
            parts += filter(None, (one.expression for one in instance.portConnections))
        for part in parts:
            first: dict[int, int] = {}
            for name in set_in(part):
                first.setdefault(self.token(name.symbol.location), self.span(name).start)
            for declaration, token in first.items():
                found[declaration][token] = None
        return {declaration: list(tokens) for declaration, tokens in found.items()}


def nodes_in(root: Any, *kinds: Any) -> list[Any]:
    """Returns what is of these kinds in a part of the tree, outermost first."""
    found: list[Any] = []

    def if_used(block: Any) -> VisitAction:
        return VisitAction.Skip if block.isUninstantiated else VisitAction.Advance

    root.visit(
        lookup_table=dict.fromkeys(kinds, found.append) | {SymbolKind.GenerateBlock: if_used}
    )
    return found


def names_of(target: Any) -> Iterator[Any]:
    """Yields the name of each signal that an expression would set if it were assigned to."""
    if target.kind in NAMES:
        yield target
    elif target.kind in _SELECTS:
        yield from names_of(target.value)
    elif target.kind == ExpressionKind.Concatenation:
        for operand in target.operands:
            yield from names_of(operand)
    elif target.kind == ExpressionKind.Conversion:
        yield from names_of(target.operand)


def set_in(root: Any) -> Iterator[Any]:
    """Yields the name in each assignment, increment and decrement in a part of the tree."""
    for one in nodes_in(root, ExpressionKind.Assignment, ExpressionKind.UnaryOp):
        if one.kind == ExpressionKind.Assignment:
            yield from names_of(one.left)
        elif one.op in STEPS:
            yield from names_of(one.operand)
