"""Designs as Yosys reads them."""

import re
from collections.abc import Mapping

from amaranth import Elaboratable, Fragment, Value
from amaranth.back import rtlil  # type: ignore[attr-defined]

#: Yosys commands for after `proc`. Synthesis takes undefined contents as its own to choose.
ZERO_MEMORIES = "memory_collect; setundef -zero -params t:$mem_v2"


def to_rtlil(design: Elaboratable | Fragment, ports: Mapping[str, Value], name: str = "top") -> str:
    """The design as Yosys reads it, without paths of this machine.

    Memories that start as all zeros lose their contents, which take the tools long to read.
    `ZERO_MEMORIES` gives them back.
    """
    named = {port: (signal, None) for port, signal in ports.items()}
    text = rtlil.convert(design, name=name, ports=named, emit_src=False)
    zeros = r"  cell \$meminit_v2 \S+\n(?:    (?!connect).*\n)+    connect \\ADDR .*\n"
    return re.sub(zeros + r"    connect \\DATA \d+'0+\n.*\n  end\n", "", text)
