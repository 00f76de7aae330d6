"""Values for the top module's parameters, in the forms that Yosys's two parsers take."""

import re
from collections.abc import Mapping, Sequence

from .sources import IDENTIFIER, Sources

_NUMBER = r"-?\d[\d_]*(\.\d+)?([eE][-+]?\d+)?|\d*'[sS]?[bodhBODH][\da-fA-F_]+"
_REAL = r"-?\d+(\.\d+|(\.\d+)?[eE][-+]?\d+)"


class Parameters:
    """Yosys's own parser reads the `wrapper`, and slang its `slang_options`."""

    def __init__(self, sources: Sources, top: str, given: Mapping[str, object]) -> None:
        values = {name: _literal(sources, name, value) for name, value in given.items()}
        _require_parameters(sources, top, list(values))
        # Only an instance can give a parameter a real or a signed value.
        overrides = ", ".join(f".{name}({value})" for name, value in values.items())
        self.wrapper = f"module ws2812_wrapper; {top} #({overrides}) own (); endmodule\n"
        # It keeps six decimals of a real number, with a warning that counts in a file so named.
        reals = [float(text) for text in values.values() if re.fullmatch(_REAL, text)]
        is_exact = all(float(f"{number:f}") == number for number in reals)
        self.wrapper_name = "wrapper.v" if is_exact else "ws2812_parameters.v"
        options = [f"--top {top}", *(f"-G {name}={value}" for name, value in values.items())]
        self.slang_options = re.sub(r"""['"\\]""", r"\\\g<0>", "\n".join(options))


def _require_parameters(sources: Sources, top: str, names: Sequence[str]) -> None:
    """Slang would ignore a name that it does not know."""
    code = sources.modules()[top][1]
    if "`include" in code:
        code += "".join(sources.code(name) for name in sources.paths if name not in sources.units)
    lists = re.findall(r"\bparameter\b((?:(?!\b(?:localparam|parameter)\b)[^;])*)", code)
    lists += re.findall(r"^\s*#\s*\(((?:(?!\b(?:localparam|parameter|input)\b)[^;])*)", code)
    known = [name for text in lists for name in re.findall(rf"({IDENTIFIER})\s*=(?!=)", text)]
    for name in names:
        if name not in known:
            place = sources.place_of(rf"\bmodule\s+{re.escape(top)}\b")
            others = ", ".join(dict.fromkeys(known)) or "none"
            raise ValueError(f"{place}: {top} has no parameter {name}. It has {others}")


def _literal(sources: Sources, name: str, value: object) -> str:
    """A number stays one, and anything else becomes a string."""
    text = str(int(value) if isinstance(value, bool) else value).strip()
    if re.fullmatch("0[xb][0-9a-f_]+", text, re.IGNORECASE):
        text = str(int(text, 0))
    if re.fullmatch(r"\d[\d_]*", text) and (number := int(text.replace("_", ""))) >= 2**31:
        return f"{number.bit_length()}'d{number}"
    if re.fullmatch(_NUMBER, text):
        return text
    if re.match(r"-?\d", text) and not re.search(r"\.[A-Za-z]\w*$", text):
        raise ValueError(
            f"{name} cannot be {text}: write a number as Verilog does, or quote a string"
        )
    plain = sources.with_plain_names('"' + text.strip('"') + '"')[1:-1]
    letters = (
        chr(n) if re.fullmatch(rb"[\w.]", bytes([n])) else f"\\{n:03o}" for n in plain.encode()
    )
    return f'"{"".join(letters)}"'
