"""Yosys flattens a design here, into the few kinds of cell that the rest of this project knows."""

from collections.abc import Mapping
from pathlib import Path

from ws2812.attributes import ALL as ATTRIBUTES

from ..tools import run_yosys
from .logic import Logic

#: Drives `Y` with `A` while `EN` is high, and else releases it.
PAD_DRIVER = "ws2812_pad_driver"
#: The cell that stands for an input member which has no pin. Its parameter names its port.
OPEN_INPUT = "ws2812_open_input"
#: The cells on words that are left as they are.
OPERATORS = (
    *("$not", "$neg", "$and", "$or", "$xor", "$add", "$sub", "$mul", "$mux", "$pmux", "$shl"),
    *("$eq", "$ne", "$lt", "$le", "$gt", "$ge", "$logic_not", "$logic_and", "$logic_or"),
    *("$reduce_and", "$reduce_or", "$reduce_xor", "$reduce_bool", "$shr", "$sshr"),
)
WITH_STATE = ("$dff", "$adff", "$mem_v2", "$print", "$check")

OWN_CELLS = f"""
(* blackbox *) module {PAD_DRIVER} (input A, EN, output Y); endmodule
(* blackbox *) module {OPEN_INPUT} #(parameter PORT = "") (output O); endmodule
(* blackbox *) module a_latch (output O); endmodule
"""


def _to_gates(*kept: str) -> str:
    spared = " ".join(f"-dont_map {kind}" for kind in (*WITH_STATE, *kept))
    return f"techmap {spared}; techmap -map ws2812_flatten.v t:$_XNOR_"


# Released pads are found before `proc` too, which may put a level in place of a `z`.
# An undefined value stays so, except on its way into a memory, whose contents are free in a proof.
# Every read port becomes plain logic and a register, and every register a `$dff` or an `$adff`.
_TO_WORDS = f"""
read_verilog -overwrite ws2812_cells.v
hierarchy -top top
tribuf
proc -norom -noopt
setattr -unset keep_hierarchy
setattr -mod -unset keep_hierarchy
flatten
delete t:$scopeinfo
setattr -set keep 1 w:*clk w:*rst {" ".join(f"a:{name}" for name in ATTRIBUTES)}
tribuf
techmap -map ws2812_flatten.v t:$eqx t:$tribuf t:$_TBUF_
opt_expr -keepdc
opt_dff t:$dlatch t:$aldff
techmap -map ws2812_flatten.v t:$dlatch
opt_clean
select -set writing t:$memwr_v2 %ci*:+$memwr_v2[ADDR,DATA,EN]:+$mux[Y,A,B] c:*$procmux* %i
opt_expr -mux_undef @writing
setundef -zero @writing t:$memwr_v2
opt_expr -keepdc
opt_merge
opt_clean
memory_share -nowiden -nosat
memory_collect
memory_nordff
dffunmap
opt_clean
{_to_gates(*OPERATORS)}
opt_clean
write_json words.json
"""
_TO_GATES = f"""
{_to_gates()}
opt_expr -keepdc
opt_clean
write_json gates.json
"""


def flatten(files: Mapping[str, str | bytes], read: str, *, gates: bool = False) -> list[Logic]:
    """Flattens the module `top` of `files`, which the Yosys commands `read` load.

    The first result has cells on words. With `gates`, a second has gates on single bits.
    """
    script, results = read + _TO_WORDS, ["words.json"]
    if gates:
        script += _TO_GATES
        results.append("gates.json")
    own = {
        "ws2812_cells.v": OWN_CELLS,
        "ws2812_flatten.v": Path(__file__).with_suffix(".v").read_text(),
    }
    _, texts = run_yosys({**files, **own}, script, results)
    return [Logic.from_json(text) for text in texts]
