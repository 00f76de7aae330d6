"""The Wishbone peripheral's register map, and the C header made from it."""

import re
from enum import IntEnum


class Register(IntEnum):
    """Word addresses. Pixel `n` is at `PIXEL + n`."""

    CONTROL = 0
    STATUS = 1
    BRIGHTNESS = 2
    IRQ_ENABLE = 3
    IRQ_STATUS = 4
    PIXELS = 5
    LANES = 6
    PIXEL = 16


class Bit(IntEnum):
    CONTROL_SHOW = 0
    CONTROL_REFRESH = 1
    STATUS_BUSY = 0
    STATUS_PENDING = 1
    IRQ_DONE = 0


_MEANINGS = {
    Register.CONTROL: "write only: SHOW the back buffer, or REFRESH the strips from the front one",
    Register.STATUS: "read only: BUSY sending, a shown frame is PENDING",
    Register.BRIGHTNESS: "0 to 255, taken at the next SHOW or REFRESH",
    Register.IRQ_ENABLE: "DONE raises the interrupt",
    Register.IRQ_STATUS: "DONE: a frame has latched; write 1 to clear",
    Register.PIXELS: "read only: pixels on each lane",
    Register.LANES: "read only: number of lanes",
}


def c_header(prefix: str, *, pixels: int, lanes: int) -> str:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", prefix):
        raise ValueError(f"a prefix must be a C identifier, not {prefix!r}")
    upper = prefix.upper()
    fields = [
        f"    volatile uint32_t {register.name.lower()}; /* {meaning} */"
        for register, meaning in _MEANINGS.items()
    ]
    lines = [
        "/* Registers of the amaranth-ws2812 Wishbone peripheral. Generated: do not edit. */",
        f"#ifndef {upper}_H",
        f"#define {upper}_H",
        "",
        "#include <stdint.h>",
        "",
        f"#define {upper}_PIXELS {pixels}u",
        f"#define {upper}_LANES {lanes}u",
        *(f"#define {upper}_{name} (1u << {bit:d})" for name, bit in Bit.__members__.items()),
        "",
        "typedef struct {",
        *fields,
        f"    uint32_t reserved[{Register.PIXEL - len(fields)}];",
        "    /* The back buffer, 0xWWRRGGBB. Wait for PENDING to clear before drawing. */",
        f"    volatile uint32_t pixel[{upper}_LANES][{upper}_PIXELS];",
        f"}} {prefix}_t;",
        "",
        "#endif",
    ]
    return "\n".join(lines) + "\n"
