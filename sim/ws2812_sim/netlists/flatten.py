"""Has Yosys flatten a design into the few kinds of cell that the rest of this project knows."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

from ws2812.marks import ALL as MARKS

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
    return "techmap " + " ".join(f"-dont_map {kind}" for kind in (*_WITH_STATE, *kept))


# Cell models ask whether an input floats. No net does here.
_NOTHING_FLOATS = """
(* techmap_celltype = "$eqx" *) module floating (A, B, Y);
  parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;
  parameter _TECHMAP_CONSTMSK_B_ = 0, _TECHMAP_CONSTVAL_B_ = 0;
  input [A_WIDTH - 1:0] A; input [B_WIDTH - 1:0] B; output [Y_WIDTH - 1:0] Y;
  wire _TECHMAP_FAIL_ = !(_TECHMAP_CONSTMSK_B_ === 1'b1 && _TECHMAP_CONSTVAL_B_ === 1'bz);
  assign Y = 0;
endmodule
"""
# Every read port becomes plain logic and a register, and every register a `$dff` or an `$adff`.
_TO_WORDS = (
    "hierarchy -top top; proc -norom; flatten; delete t:$scopeinfo; "
    f"setattr -set keep 1 w:*clk {' '.join(f'a:{mark}' for mark in MARKS)}; "
    "techmap -map ws2812_floating.v t:$eqx; opt_expr -keepdc; opt_dff t:$dlatch; tribuf; "
    "opt_clean; opt_expr -keepdc; opt_merge; opt_clean; memory_share -nowiden -nosat; "
    "memory_collect; memory_nordff; dffunmap; opt_clean; "
    f"{_to_gates(*OPERATORS)}; opt_clean; write_json words.json"
)
_TO_GATES = f"; {_to_gates()}; opt_expr -keepdc; opt_clean; write_json gates.json"


def flatten(files: Mapping[str, str | bytes], read: str, *, gates: bool = False) -> list[Logic]:
    """The module `top` of `files`, which the Yosys commands `read` load.

    It comes as cells on words, and with `gates` a second time, as gates on single bits.
    """
    with tempfile.TemporaryDirectory(prefix="ws2812-") as name:
        work = Path(name)
        for path, content in {**files, "ws2812_floating.v": _NOTHING_FLOATS}.items():
            (work / path).parent.mkdir(parents=True, exist_ok=True)
            (work / path).write_bytes(content.encode() if isinstance(content, str) else content)
        script = f"{read}; {_TO_WORDS}{_TO_GATES * gates}"
        run_tool("yosys", ["-q", "-p", script], work, own=False)
        results = ["words.json", "gates.json"][: 1 + gates]
        return [Logic.from_json((work / one).read_text("utf-8", "replace")) for one in results]
