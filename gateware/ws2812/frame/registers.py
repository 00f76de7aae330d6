"""The bus peripherals' register map, and the C header made from it."""

import re
from enum import IntEnum

from ..presets import identifiers
from .spec import Spec


class Register(IntEnum):
    """Word addresses. Pixel `n` is at `PIXEL + n`."""

    CONTROL = 0
    STATUS = 1
    BRIGHTNESS = 2
    IRQ_ENABLE = 3
    IRQ_STATUS = 4
    PIXELS = 5
    LANES = 6
    PRESET = 7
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
    Register.PIXELS: "read only: pixels on the longest lane",
    Register.LANES: "read only: number of lanes",
}


def c_header(prefix: str, spec: Spec) -> str:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", prefix):
        raise ValueError(f"a prefix must be a C identifier, not {prefix!r}")
    upper, geometry, meanings = prefix.upper(), spec.geometry, dict(_MEANINGS)
    if spec.resizable:
        meanings[Register.PIXELS] = f"pixels to send on each lane, from 1 to {upper}_PIXELS"
    if spec.presets:
        meanings[Register.PRESET] = f"a {upper}_PRESET_..., read as each frame starts"
    presets = [
        f"#define {upper}_PRESET_{name} {number}u /* sent as {spec.presets[number].order} */"
        for number, name in enumerate(identifiers(spec.presets))
    ]
    fields = [
        f"    volatile uint32_t {register.name.lower()}; /* {meaning} */"
        for register, meaning in meanings.items()
    ]
    places = [
        f"#define {upper}_LANE{lane}_{name} {value}u"
        for lane, place in enumerate(zip(geometry.starts, geometry.sizes, strict=True))
        for name, value in zip(("START", "PIXELS"), place, strict=True)
    ]
    shape = f"[{upper}_LANES][{upper}_PIXELS]" if geometry.is_even else f"[{geometry.total}]"
    lines = [
        "/* Registers of an amaranth-ws2812 bus peripheral. Generated: do not edit. */",
        f"#ifndef {upper}_H",
        f"#define {upper}_H",
        "",
        "#include <stdint.h>",
        "",
        f"#define {upper}_PIXELS {geometry.longest}u",
        f"#define {upper}_LANES {geometry.lanes}u",
        *([] if geometry.is_even else places),
        *(f"#define {upper}_{name} (1u << {bit:d})" for name, bit in Bit.__members__.items()),
        *presets,
        "",
        "typedef struct {",
        *fields,
        f"    uint32_t reserved[{Register.PIXEL - len(fields)}];",
        "    /* The back buffer, 0xWWRRGGBB. Wait for PENDING to clear before drawing. */",
        f"    volatile uint32_t pixel{shape};",
        f"}} {prefix}_t;",
        "",
        "#endif",
    ]
    return "\n".join(lines) + "\n"
