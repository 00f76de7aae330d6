"""This rewrites what other tools accept and Yosys does not, so that it means the same."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from pyslang import Diags
from pyslang.ast import ExpressionKind, StatementKind, SymbolKind, TimingControlKind
from pyslang.syntax import SyntaxKind

from .design import NAMES, ElaboratedSource, names_of, nodes_in, set_in
from .files import Files
from .source import escaped, quoted

#: The start of the name that stands for a data file which is not there.
MISSING_FILE = "ws2812_gone"


def make_variables(design: ElaboratedSource) -> bool:
    """Turns each net that an `always` block sets into a variable, and tells if there was one."""
    tokens, has_changed = design.source.tokens, False
    errors: list[Any] = [error for error in design.errors if error.code == Diags.AssignToNet]
    for error in errors:
        net = error.symbol.lookupName(tokens[design.token(error.location)])
        for place in range(design.token(net.location) if net else 0, 0, -1):
            if tokens[place] in ("wire", "output"):
                tokens[place] = {"wire": "var", "output": "output var"}[tokens[place]]
                has_changed = True
            if tokens[place] in ("var", "output var", "input", "inout", ";"):
                break
    return has_changed


def copy_port_attributes(design: ElaboratedSource) -> None:
    """Gives a port's attributes to the wire or the register that is declared apart for it."""
    for port in design.all(SymbolKind.Port):
        own = port.internalSymbol and port.internalSymbol.syntax
        if port.isAnsiPort or not own or own.parent.kind == SyntaxKind.PortDeclaration:
            continue
        members = getattr(own.parent.parent, "members", ())
        for declaration in (one for one in members if one.kind == SyntaxKind.PortDeclaration):
            tokens = [design.source.tokens[token] for token in design.span(declaration)]
            if escaped(port.name) in tokens and design.source.is_first(design.span(own), "marked"):
                attributes = (token for token in tokens if token.startswith("(* "))
                design.source.wrap(design.span(own.parent), " ".join(attributes))


def tie_supplies(design: ElaboratedSource) -> None:
    """Turns each `supply0` and `supply1` into a wire with that level."""
    for net in design.all(SymbolKind.Net):
        is_supply = net.netType.name.startswith("supply") and hasattr(net.syntax.parent, "netType")
        if is_supply and design.source.is_first(span := design.span(net.syntax), "supply"):
            design.source.tokens[design.token(net.syntax.parent.netType.location)] = "wire"
            design.source.wrap(span, "", f"= '{net.netType.name[-1]}")


def stage_data_files(design: ElaboratedSource, files: Files) -> dict[str, str]:
    """Gives each file of `$readmemh` a plain name. Returns the user's names for missing ones."""
    source, missing = design.source, dict[str, str]()
    choices = defaultdict[range, dict[str, str]](dict)
    for call in design.all(ExpressionKind.Call):
        if call.isSystemCall and call.subroutineName in ("$readmemh", "$readmemb"):
            span, value = design.span(call.arguments[0]), design.value_of(call.arguments[0])
            if any(one.left.type.arrayElementType.isUnpackedArray for one in call.arguments[1:2]):
                why = "Yosys cannot load a file into an array of arrays. Give it one dimension"
                raise source.error(span.start, why)
            if value is None:
                raise source.error(span.start, "the name of this file must be a constant")
            name = value.convertToStr().value
            path = files.find(name, source.places[span.start].path)
            # They are all of one length, so that a choice among them pads none.
            plain = (
                f"{'ws2812_data' if path else MISSING_FILE}{len(source.files) + len(missing):05}"
            )
            if choices[span].setdefault(name, plain) == plain:
                if path:
                    source.files[plain] = files.read(path)
                else:
                    missing[plain] = name
    for span, names in choices.items():
        *others, (_, last) = names.items()
        asked = source.text_of(span)
        tests = "".join(f'({asked}) == {quoted(name)} ? "{plain}" : ' for name, plain in others)
        source.replace(span, f'{tests}"{last}"')
    return missing


def unmix_assignments(design: ElaboratedSource) -> None:
    """Rewrites each register that one clocked block sets with both `=` and `<=`.

    In a simulator `=` acts at once, and `<=` overrules it when the block has run. So each `<=`
    becomes a note of its bits and their values, and the notes are applied at the end.
    """
    for block in design.all(SymbolKind.ProceduralBlock):
        if not (edges := clock_edges(block)):
            continue
        later = [one for one in nodes_in(block, ExpressionKind.Assignment) if one.isNonBlocking]
        deferred = {design.span(name).start for one in later for name in names_of(one.left)}
        at_once = {one.symbol for one in set_in(block) if design.span(one).start not in deferred}
        mixed = [
            (one, name)
            for one in later
            for name in names_of(one.left)
            if name.symbol in at_once
            and name.symbol.type.isIntegral
            and name.kind == NAMES[0]
            and one.left.kind != ExpressionKind.Concatenation
        ]
        if mixed and design.source.is_first(design.span(block.syntax), "unmixed"):
            _defer(design, mixed, list(_branches(block.body.stmt, len(edges))))


def _defer(design: ElaboratedSource, mixed: list[tuple[Any, Any]], branches: list[Any]) -> None:
    source = design.source
    for branch in branches:
        span = design.span(branch)
        own = [(one, name) for one, name in mixed if design.span(one).start in span]
        names = dict.fromkeys(name.symbol.name for _, name in own)
        notes = [[escaped(name + end) for end in ("", "$next", "$set")] for name in names]
        before = (
            f"var automatic type({name}) {new} = '0, {mask} = '0;" for name, new, mask in notes
        )
        after = (f"{name} = {name} & ~{mask} | {new} & {mask};" for name, new, mask in notes)
        source.wrap(span, f"begin {' '.join(before)}", f"{' '.join(after)} end")
        for assignment, name in own:
            whole, left = design.span(assignment), design.span(assignment.left)
            select = source.text_of(left[1:])
            mark = f"{escaped(name.symbol.name + '$set')}{select} = '1;"
            source.wrap(range(whole.start, whole.stop + 1), f"begin {mark}", "end")
            source.tokens[left.start] = escaped(name.symbol.name + "$next")
            source.replace(range(left.stop, design.span(assignment.syntax.right).start), "=")
            if assignment.timingControl is not None:
                source.replace(design.span(assignment.timingControl))


def _branches(statement: Any, edges: int) -> Iterator[Any]:
    """Yields the statement for each asynchronous reset of a block, and then that for its clock."""
    inner = statement
    while inner.kind == StatementKind.Block:
        inner = inner.body
    if edges > 1 and inner.kind == StatementKind.Conditional and inner.ifFalse is not None:
        yield inner.ifTrue
        yield from _branches(inner.ifFalse, edges - 1)
    else:
        yield statement


def events_of(block: Any) -> list[Any]:
    """Returns the signals' events that an `always` block begins by waiting for."""
    if block.body.kind != StatementKind.Timed:
        return []
    timing = block.body.timing
    events = timing.events if timing.kind == TimingControlKind.EventList else [timing]
    return [event for event in events if event.kind == TimingControlKind.SignalEvent]


def clock_edges(block: Any) -> list[Any]:
    return [event for event in events_of(block) if event.edge.value]
