"""This deals with instances that have no source: an FPGA's own cells, and black boxes."""

import os
from collections.abc import Collection, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from pyslang.ast import SymbolKind
from pyslang.parsing import Token
from pyslang.syntax import SyntaxKind

from ws2812.arguments import argument
from ws2812.units import listed
from ws2812_sim.tools import run_yosys

from ..families import FAMILIES, Family
from .design import ElaboratedSource
from .files import HDL_SUFFIXES
from .source import escaped

#: The attribute of the net through which a black box's connection is watched.
TAP = "ws2812_tap"
#: The start of each attribute that carries a cell's parameter, which Yosys would otherwise drop.
PARAMETER = "ws2812_parameter_"

_TAP_MODULE = f"module {TAP} #(type T = logic) ((* {TAP} *) input var T net); endmodule"


def unknown_instances(design: ElaboratedSource) -> list[Any]:
    return design.all(SymbolKind.UninstantiatedDef)


def parts(items: Any) -> list[Any]:
    """Returns a list of syntax without its commas."""
    return [item for item in items if not isinstance(item, Token)]


def settings_of(instance: Any) -> list[Any]:
    """Returns the syntax of each parameter that an instance is given."""
    given = instance.syntax.parent.parameters
    return parts(given.parameters) if given else []


def families_for(design: ElaboratedSource, blackboxes: Collection[str]) -> Sequence[Family]:
    """Returns the families that have all of the design's cells. Any other module is refused."""
    first_uses: dict[str, int] = {}
    for instance in unknown_instances(design):
        if instance.definitionName not in blackboxes:
            first_uses.setdefault(instance.definitionName, design.token(instance.location))
    if not first_uses:
        return []
    if fit := [family for family in FAMILIES if all(map(family.has_cell, first_uses))]:
        return fit
    lacking = {family: [n for n in first_uses if n not in cells_of(family)] for family in FAMILIES}
    if missing := min(lacking.values(), key=len):
        raise design.source.error(
            first_uses[missing[0]],
            _advice_for(missing, design.source.places[first_uses[missing[0]]].path.parent),
        )
    return [family for family, names in lacking.items() if not names]


@cache
def cells_of(family: Family) -> frozenset[str]:
    script = f"{family.read_cells}; tee -q -o cells.txt select -list-mod =*"
    return frozenset(run_yosys({}, script, ["cells.txt"])[1][0].split())


def _advice_for(missing: Sequence[str], folder: Path) -> str:
    option = argument("blackboxes")
    is_option = option.startswith("-")
    paste = " ".join(f"{option} {name}" for name in missing) if is_option else f"{option}={missing}"
    modules, their = ("module", "its file") if len(missing) == 1 else ("modules", "their files")
    named = ([f"{folder / name}{suffix}" for suffix in HDL_SUFFIXES] for name in missing)
    beside = [path for paths in named for path in list(filter(os.path.isfile, paths))[:1]]
    return (
        f"nothing defines the {modules} {listed(missing)}. Give {their} with "
        f"{argument('sources')}{f', such as {listed(beside)}' if beside else ''}. Only a proof can "
        f"do without, if you add: {paste}"
    )


def tap_black_boxes(design: ElaboratedSource, blackboxes: Collection[str]) -> None:
    """Replaces each black box by a tap on each of its connections, whose direction is unknown."""
    source, has_taps = design.source, False
    for instance in unknown_instances(design):
        instantiation = instance.syntax.parent
        span = design.span(instantiation)
        if instance.definitionName not in blackboxes or not source.is_first(span, "box"):
            continue
        connections = (
            one for box in parts(instantiation.instances) for one in parts(box.connections)
        )
        tapped = list(filter(None, (_connected(design, one) for one in connections)))
        names = dict.fromkeys(name for text in tapped for name in text.split() if name[0] == "\\")
        for name in names:
            signal = instance.parentScope.lookupName(name + " ")
            if (
                signal
                and signal.kind == SymbolKind.Variable
                and design.token(signal.location) not in design.drivers
            ):
                # Vendors' tools let a module drive a variable that has an initial value.
                if signal.initializer is not None:
                    source.replace(design.span(signal.syntax.initializer))
                # Yosys takes an array for a memory that nothing writes, unless it is read whole.
                if signal.type.isUnpackedArray:
                    tapped.append(name + " ")
        taps = [
            f"{TAP} #(type({text})) {TAP}{span.start}_{n} ({text});"
            for n, text in enumerate(tapped)
        ]
        put_before(design, instantiation, " ".join(taps))
        source.replace(span)
        has_taps |= bool(taps)
    if has_taps:
        source.extend([_TAP_MODULE], source.places[:1])


def _connected(design: ElaboratedSource, connection: Any) -> str:
    if connection.kind == SyntaxKind.WildcardPortConnection:
        why = "name each port of a black box, since .* cannot tell them"
        raise design.source.error(design.span(connection).start, why)
    if connection.kind == SyntaxKind.NamedPortConnection and not connection.openParen:
        return design.source.tokens[design.token(connection.name.location)]
    expression = getattr(connection, "expr", None)
    return "" if expression is None else design.source.text_of(design.span(expression))


def put_before(design: ElaboratedSource, instantiation: Any, items: str) -> None:
    """Adds items before an instantiation, which may be the one item of a `generate` branch."""
    holders = (SyntaxKind.ModuleDeclaration, SyntaxKind.GenerateBlock, SyntaxKind.GenerateRegion)
    start, end = ("", "") if instantiation.parent.kind in holders else ("begin", "end")
    design.source.wrap(design.span(instantiation), f"{start} {items}", end)


def carry_parameters(design: ElaboratedSource, blackboxes: Collection[str]) -> None:
    """Moves the parameters of each of the FPGA's cells into attributes, also from `defparam`."""
    source, defparams = design.source, _take_defparams(design)
    for instance in unknown_instances(design):
        instantiation = instance.syntax.parent
        span = design.span(instantiation)
        if instance.definitionName in blackboxes or not source.is_first(span, "cell"):
            continue
        values = {}
        if given := instantiation.parameters:
            for number, one in enumerate(parts(given.parameters), 1):
                is_named = one.kind == SyntaxKind.NamedParamAssignment
                if one.expr is not None:
                    name = one.name.valueText if is_named else f"${number}"
                    values[name] = _as_attribute(design, one.expr)
            source.replace(design.span(given))
        values |= defparams.get(design.token(instance.location), {})
        attributes = (
            f"(* {escaped(PARAMETER + name)} = {text} *)" for name, text in values.items()
        )
        source.wrap(span, " ".join(attributes))


def _take_defparams(design: ElaboratedSource) -> dict[int, dict[str, str]]:
    """Removes the `defparam`s of instances with no source. Returns them by the instance's token."""
    source, taken, spans = design.source, dict[int, dict[str, str]](), set[range]()
    for defparam in design.all(SymbolKind.DefParam):
        path = defparam.syntax.name
        if path.kind != SyntaxKind.ScopedName or path.left.kind != SyntaxKind.IdentifierName:
            continue
        instance = defparam.parentScope.lookupName(escaped(path.left.identifier.valueText))
        if instance is not None and instance.kind == SymbolKind.UninstantiatedDef:
            if len(parts(instance.syntax.parent.instances)) > 1:
                raise source.error(
                    design.span(path).start, "give this instance a statement of its own"
                )
            value = _as_attribute(design, defparam.syntax.setter.expr)
            taken.setdefault(design.token(instance.location), {})[
                path.right.identifier.valueText
            ] = value
            spans.add(design.span(defparam.syntax))
    # Each goes with the `defparam` and the `;` that may stand for its commas.
    for span in sorted(spans, key=lambda span: span.start):
        before, after = span.start - 1, span.stop
        source.tokens[before] = ";" if source.tokens[before] == "," else ""
        source.tokens[after] = "defparam" if source.tokens[after] == "," else ""
        source.replace(span)
    return taken


def _as_attribute(design: ElaboratedSource, syntax: Any) -> str:
    """Writes a value so that an attribute can hold it, which a real number must be as text."""
    text = design.source.text_of(design.span(syntax))
    return f'"{text}"' if syntax.kind == SyntaxKind.RealLiteralExpression else text
