"""Has Yosys flatten a design into the few kinds of cell that the rest of this project knows."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

from ..toolchain.programs import run_tool
from .logic import Logic

#: The cells on words that are left as they are, besides registers, memories, prints and checks.
OPERATORS = (
    *("$not", "$neg", "$and", "$or", "$xor", "$add", "$sub", "$mul", "$mux", "$pmux", "$shl"),
    *("$eq", "$ne", "$lt", "$le", "$gt", "$ge", "$logic_not", "$logic_and", "$logic_or"),
    *("$reduce_and", "$reduce_or", "$reduce_xor", "$reduce_bool", "$shr", "$sshr"),
)
_WITH_STATE = ("$dff", "$adff", "$mem_v2", "$print", "$check", "$tribuf")


def _to_gates(*kept: str) -> str:
    return "techmap t:* " + " ".join(f"t:{kind} %d" for kind in (*_WITH_STATE, *kept))


# Every read port becomes plain logic and a register, and every register a `$dff` or an `$adff`.
_TO_WORDS = (
    "hierarchy -top top; proc -norom; flatten; delete t:$scopeinfo; "
    "setattr -set keep 1 a:ws2812_order a:ws2812_invert a:ws2812_frames a:ws2812_baud w:*clk; "
    "opt_expr -keepdc; tribuf; opt_clean; opt_expr -keepdc; opt_merge; opt_clean; memory_share "
    "-nowiden -nosat; memory_collect; memory_nordff; dffunmap; opt_clean; "
    f"{_to_gates(*OPERATORS)}; opt_clean; write_json words.json"
)
_TO_GATES = f"; {_to_gates()}; opt_expr -keepdc; opt_clean; write_json gates.json"


def flatten(files: Mapping[str, str | bytes], read: str, *, gates: bool = False) -> list[Logic]:
    """The module `top` of `files`, which the Yosys commands `read` load.

    It comes as cells on words, and with `gates` a second time, as gates on single bits.
    """
    with tempfile.TemporaryDirectory(prefix="ws2812-") as name:
        work = Path(name)
        for path, content in files.items():
            (work / path).parent.mkdir(parents=True, exist_ok=True)
            (work / path).write_bytes(content.encode() if isinstance(content, str) else content)
        script = f"{read}; {_TO_WORDS}{_TO_GATES * gates}"
        run_tool("yosys", ["-q", "-p", script], work, own=False)
        results = ["words.json", "gates.json"][: 1 + gates]
        return [Logic.from_json((work / one).read_text("utf-8", "replace")) for one in results]
