"""This gives the top module's parameters the user's values, each of the type that it takes."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from pyslang import LiteralBase, SVInt
from pyslang.ast import SymbolKind
from pyslang.syntax import SyntaxKind

from ws2812.arguments import InputError, argument

from .design import ElaboratedSource
from .source import escaped, quoted

_BASED = re.compile(r"\d*'s?(b[01_]+|o[0-7_]+|d[\d_]+|h[\da-f_]+)", re.IGNORECASE)
_REAL = re.compile(r"[-+]?\d[\d_]*(\.\d+)?(e[-+]?\d+)?", re.IGNORECASE)


def number_in(text: str) -> int | float | None:
    """Reads a number as Verilog, C or Python writes it. `true` is 1 and `false` is 0."""
    if text.lower() in ("true", "false"):
        return int(text.lower() == "true")
    if _BASED.fullmatch(text):
        digits = text.lower().partition("'")[2].lstrip("s").replace("_", "")
        return int(digits[1:] or "0", {"b": 2, "o": 8, "d": 10, "h": 16}[digits[0]])
    if re.fullmatch(r"0x[\da-f]+|0b[01]+", plain := text.lower().replace("_", "")):
        return int(plain, 0)
    if found := _REAL.fullmatch(text):
        return float(plain) if found[1] or found[2] else int(plain)
    return None


def set_parameters(design: ElaboratedSource, given: Mapping[str, object]) -> None:
    """Writes the values in place of the defaults."""
    source, known = design.source, {one.name: one for one in _parameters(design)}
    for name, value in given.items():
        if name not in known:
            raise source.error(
                design.token(design.top.definition.location),
                f"{design.top.name} has no parameter {name}. It has {', '.join(known) or 'none'}",
            )
        token, default = design.token(known[name].location), known[name].syntax.initializer
        try:
            literal = _literal(known[name], str(value).strip())
        except InputError as error:
            raise source.error(token, f"{name} cannot be {value}, since {error}") from None
        if default is None:
            source.wrap(range(token, token + 1), "", f"= {literal}")
        else:
            source.replace(design.span(default), f"= {literal}")


def check_parameters(design: ElaboratedSource, given: Mapping[str, object]) -> None:
    """Refuses a value that was cut short to fit, and a parameter that has none."""
    for one in _parameters(design):
        token, text = design.token(one.location), str(given.get(one.name, "")).strip()
        if one.syntax.initializer is None:
            advice = f"give the parameter {one.name} a value with {argument('parameters')}"
            raise design.source.error(token, advice)
        number, value = number_in(text), one.value.value
        if number is None or not isinstance(value, SVInt) or _takes_text(one):
            continue
        # A number with a base gives bits, whose sign is the parameter's own affair.
        if not (number < 2**value.bitWidth if _BASED.fullmatch(text) else number == _whole(value)):
            why = f"{one.name} cannot be {text}, since that does not fit {one.type}"
            raise design.source.error(token, why)


def parameter_values(design: ElaboratedSource) -> dict[str, str]:
    return {one.name: value_text(one.initializer, one.value) for one in _parameters(design)}


def value_text(expression: Any, constant: Any) -> str:
    """Writes the value of an expression as the user might."""
    if expression.isImplicitString:
        return f'"{constant.convertToStr().value}"'
    value = constant.value
    if isinstance(value, SVInt) and not value.hasUnknown:
        return str(_whole(value)) if value.bitWidth <= 64 else f"{_whole(value):#x}"
    return str(constant)


def _whole(value: SVInt) -> int:
    return int(value.toString(LiteralBase.Hex, False), 16)


def _parameters(design: ElaboratedSource) -> Iterator[Any]:
    for one in design.top.body.parameters:
        # Verilog's tools let a parameter in the body be set, even if there is a list of them too.
        if one.kind == SymbolKind.Parameter and one.syntax is not None:
            keyword = one.syntax.parent.keyword
            if not one.isLocalParam or (keyword and keyword.rawText == "parameter"):
                yield one


def _takes_text(parameter: Any) -> bool:
    default = parameter.initializer
    return bool(parameter.type.isString or (default is not None and default.isImplicitString))


def _literal(parameter: Any, text: str) -> str:
    number, kind = number_in(text), parameter.type.canonicalType
    is_quoted = len(text) > 1 and text[0] == text[-1] == '"'
    is_untyped = parameter.syntax.parent.type.kind == SyntaxKind.ImplicitType
    if _takes_text(parameter):
        if number is not None and text.lower() not in ("true", "false"):
            raise InputError("it takes text. If that is meant as text, put it in double quotes")
        return quoted(text[1:-1] if is_quoted else text)
    if kind.isEnum:
        if text not in (names := [member.name for member in kind]):
            raise InputError(f"it takes one of {', '.join(names)}")
        return escaped(text)
    if number is None:
        if is_untyped and (is_quoted or parameter.initializer is None):
            return quoted(text.strip('"'))
        raise InputError("it takes a number, such as 12, 1.5 or 8'hff")
    if abs(number) == float("inf"):
        raise InputError("that is too large")
    if kind.isFloating or (number % 1 and is_untyped):
        return repr(float(number))
    if number % 1:
        raise InputError("it takes a whole number")
    if _BASED.fullmatch(text):
        return text
    whole = int(number)
    sign = "-" * (whole < 0)
    return str(whole) if abs(whole) < 2**31 else f"{sign}{whole.bit_length() + 1}'sh{abs(whole):x}"
