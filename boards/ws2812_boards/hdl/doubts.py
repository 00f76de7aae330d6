"""This finds the signals on which a simulator and synthesis disagree, and that no edit can mend.

Each is noted as a doubt. The design is refused only if an LED pin turns out to depend on one.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from pyslang.ast import (
    BinaryOperator,
    ExpressionKind,
    ProceduralBlockKind,
    StatementKind,
    SymbolKind,
    TimingControlKind,
    VariableLifetime,
)

from .design import NAMES, ElaboratedSource, names_of, nodes_in, set_in
from .repairs import clock_edges, events_of
from .source import Doubt

#: A delay such as the `#1` of `q <= #1 d` is only there for the look of a waveform.
MAX_DELAY_NS = 5
#: This is more than any of the FPGAs holds.
MAX_SIGNAL_BITS = 2**24

_SIGNALS = (SymbolKind.Net, SymbolKind.Variable)
_SHORT_CIRCUITS = (BinaryOperator.LogicalAnd, BinaryOperator.LogicalOr)
_NANOSECONDS = {"s": 1e9, "ms": 1e6, "us": 1e3, "ns": 1, "ps": 1e-3, "fs": 1e-6}


def note_doubts(design: ElaboratedSource) -> None:
    for signal in design.all(*_SIGNALS):
        token = design.token(signal.location)
        if signal.type.isFixedSize and signal.type.bitstreamWidth > MAX_SIGNAL_BITS:
            raise design.source.error(
                token, f"{signal.name} has more than {MAX_SIGNAL_BITS:,} bits, which is the limit"
            )
        if signal.kind == SymbolKind.Net:
            _check_delay(design, signal, signal.delay, [signal])
            _check_functions(design, signal, [signal])
        elif signal.lifetime == VariableLifetime.Static:
            _check_initial_value(design, signal)
    for assign in design.all(SymbolKind.ContinuousAssign, SymbolKind.PrimitiveInstance):
        _check_delay(design, assign, assign.delay, _targets(assign))
        _check_functions(design, assign, _targets(assign))
    for block in design.all(SymbolKind.ProceduralBlock):
        if design.source.tokens[design.span(block.syntax)[-1]] == "":
            continue  # It has been turned into constants.
        for assignment in nodes_in(block, ExpressionKind.Assignment):
            if assignment.isNonBlocking:
                _check_delay(design, block, assignment.timingControl, _targets(assignment))
        _check_waits(design, block)
        _check_sensitivity(design, block)
        _check_side_effects(design, block)
        is_timed = block.body.kind == StatementKind.Timed
        if (
            is_timed
            and block.procedureKind == ProceduralBlockKind.Always
            and not clock_edges(block)
        ):
            _check_functions(design, block, _targets(block))
            _check_order(design, block)
        if block.procedureKind == ProceduralBlockKind.Initial:
            _check_initial_block(design, block)


def _targets(root: Any) -> Iterable[Any]:
    yield from (name.symbol for name in set_in(root))


def _note(
    design: ElaboratedSource, signals: Iterable[Any], token: int, why: str, *lists: Sequence[str]
) -> None:
    doubt = Doubt(f"{design.source.places[token]}: {why}", *lists)
    for signal in signals:
        design.source.doubts.setdefault(design.token(signal.location), doubt)


def _check_initial_value(design: ElaboratedSource, variable: Any) -> None:
    value = variable.initializer
    if value is not None and design.value_of(value) is None and not variable.type.isFloating:
        _no_constant(design, variable, design.span(value), value.type)


def _check_initial_block(design: ElaboratedSource, block: Any) -> None:
    """Makes each `<=` an `=`, and notes each value that is no constant."""
    assignments = nodes_in(block, ExpressionKind.Assignment)
    later = {name.symbol for one in assignments if one.isNonBlocking for name in names_of(one.left)}
    own = set(_targets(block)) - later
    for one in assignments:
        if both := [
            name.symbol
            for name in names_of(one.left)
            if name.symbol in later and not one.isNonBlocking
        ]:
            _note(
                design,
                both,
                design.span(one).start,
                f"{both[0].name} starts with both = and <=. Keep one",
            )
    for one in assignments:
        if one.syntax is None or not hasattr(one.syntax, "operatorToken"):
            continue
        if one.isNonBlocking:
            design.source.tokens[design.token(one.syntax.operatorToken.location)] = "="
        read = (name.symbol for name in nodes_in(one.right, *NAMES))
        if any(
            symbol.kind in _SIGNALS and symbol not in own and not _is_local(design, symbol, block)
            for symbol in read
        ):
            for name in names_of(one.left):
                _no_constant(design, name.symbol, design.span(one.syntax.right), one.left.type)


def _is_local(design: ElaboratedSource, symbol: Any, block: Any) -> bool:
    return design.token(symbol.location) in design.span(block.syntax)


def _no_constant(design: ElaboratedSource, variable: Any, value: range, kind: Any) -> None:
    why = (
        f"the initial value of {variable.name} is no constant, so a simulator takes it once, at "
        f"power-on. If it is meant to follow that value, declare it as a wire"
    )
    _note(design, [variable], value.start, why)
    design.source.replace(value, "'0" if kind.isIntegral else "'{default: '0}")


def _check_delay(design: ElaboratedSource, owner: Any, delay: Any, signals: Iterable[Any]) -> None:
    if delay is None:
        return
    times = [getattr(delay, name, None) for name in ("expr", "expr1", "expr2", "expr3")]
    values = [design.value_of(time) for time in times if time is not None]
    count, unit = _timescale_of(owner)
    if delay.kind not in (TimingControlKind.Delay, TimingControlKind.Delay3) or any(
        value is None or value.convertToReal().value * count * _NANOSECONDS[unit] > MAX_DELAY_NS
        for value in values
    ):
        why = "a simulator waits for this delay, and an FPGA cannot. Count clock cycles instead"
        _note(design, signals, design.span(delay).start, why)


def _timescale_of(symbol: Any) -> tuple[int, str]:
    text = str(symbol.parentScope.timeScale.base)
    unit = text.lstrip("0123456789")
    return int(text.removesuffix(unit)), unit


def _check_waits(design: ElaboratedSource, block: Any) -> None:
    """Notes a block that waits anywhere but at its start."""
    waits = nodes_in(block, StatementKind.Timed, StatementKind.Wait)
    if (
        block.body.kind == StatementKind.Timed
        and block.procedureKind != ProceduralBlockKind.Initial
    ):
        waits = waits[block.body.timing.kind != TimingControlKind.Delay :]
    assignments = nodes_in(block, ExpressionKind.Assignment)
    waits += [one for one in assignments if one.timingControl and not one.isNonBlocking]
    if waits:
        why = "a simulator waits here, and an FPGA cannot. Count clock cycles instead"
        _note(design, _targets(block), design.span(waits[0]).start, why)


def _check_sensitivity(design: ElaboratedSource, block: Any) -> None:
    events = events_of(block)
    if not events or clock_edges(block):
        return
    # To list one bit of a signal is not to list the signal.
    listed = {event.expr.symbol for event in events if event.expr.kind in NAMES}
    parts = {design.source.text_of(design.span(event.expr)) for event in events}
    selects = nodes_in(block.body.stmt, ExpressionKind.ElementSelect, ExpressionKind.RangeSelect)
    spans = (design.span(one) for one in selects)
    covered = {span.start for span in spans if design.source.text_of(span) in parts}
    names = [one for one in nodes_in(block.body.stmt, *NAMES) if one.symbol.kind in _SIGNALS]
    read = dict.fromkeys(one.symbol for one in names if design.span(one).start not in covered)
    known = listed | set(_targets(block))
    if unlisted := [symbol.name for symbol in read if symbol not in known]:
        why = (
            f"this block reads {unlisted[0]}, which its list leaves out, so a simulator does not "
            f"follow it as an FPGA would. Write always @* instead"
        )
        unread = [symbol.name for symbol in listed - read.keys()]
        _note(design, _targets(block), design.token(block.location), why, unlisted, unread)


def _outer_names(design: ElaboratedSource, root: Any, *, only_set: bool = False) -> list[Any]:
    """Returns the module's signals that the functions called in `root` read, or those they set."""
    callers, found = [root], []
    for caller in callers:  # It grows meanwhile.
        for call in nodes_in(caller, ExpressionKind.Call):
            if not call.isSystemCall and (function := call.subroutine) not in callers[1:]:
                callers.append(function)
                names = set_in(function.body) if only_set else nodes_in(function.body, *NAMES)
                signals = (name.symbol for name in names if name.symbol.kind in _SIGNALS)
                found += [one for one in signals if not _is_local(design, one, function)]
    return found


def _check_functions(design: ElaboratedSource, root: Any, targets: Iterable[Any]) -> None:
    """A simulator calls a function again for a new argument, and not for what else it reads."""
    if hidden := _outer_names(design, root):
        seen = {name.symbol for name in nodes_in(root, *NAMES)}
        seen.update(_outer_names(design, root, only_set=True))
        if unlisted := [signal.name for signal in hidden if signal not in seen]:
            why = (
                f"a function here reads {unlisted[0]}, which is no argument, so a simulator does "
                f"not follow it as an FPGA would. Pass it in"
            )
            _note(design, targets, design.token(root.location), why, unlisted)


def _check_order(design: ElaboratedSource, block: Any) -> None:
    """A block with no clock does not run again for a change that it has made itself with `=`."""
    assignments = (
        one for one in nodes_in(block, ExpressionKind.Assignment) if not one.isNonBlocking
    )
    first_set: dict[Any, int] = {}
    for name in (name for one in assignments for name in names_of(one.left)):
        first_set.setdefault(name.symbol, design.span(name).start)
    for name in nodes_in(block.body.stmt, *NAMES):
        if (token := design.span(name).start) < first_set.get(name.symbol, 0):
            why = f"this reads {name.symbol.name} before the block sets it, so it is stale"
            _note(design, _targets(block), token, why, [name.symbol.name])


def _check_side_effects(design: ElaboratedSource, block: Any) -> None:
    """Yosys calls a function in both halves of `?:`, `&&` and `||`, and a simulator in one."""
    if not _outer_names(design, block, only_set=True):
        return
    for one in nodes_in(block, ExpressionKind.ConditionalOp, ExpressionKind.BinaryOp):
        is_choice = one.kind == ExpressionKind.ConditionalOp or one.op in _SHORT_CIRCUITS
        if is_choice and (changed := _outer_names(design, one, only_set=True)):
            why = f"a function here sets {changed[0].name}, and may not be called. Call it in an if"
            _note(design, changed, design.span(one).start, why)
