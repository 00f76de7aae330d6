"""This peripheral is a frame buffer for a soft CPU, with its registers and their C header."""

import operator
import re
from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import reduce
from typing import Protocol

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..arguments import InputError
from ..component import Core
from ..core.gates import below, choose
from ..pixel import packed_colour
from ..presets import PresetLike, identifiers
from ..timing import Timing
from .memory import PixelMemory
from .spec import Spec
from .store import FrameStore

_REGISTER_BITS = 3


class Register(IntEnum):
    """These are the registers' word addresses. Pixel `n` is at `PIXEL + n`."""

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
        raise InputError(f"a prefix must be a C identifier, not {prefix!r}")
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


class WishboneBus(Protocol):
    adr: Signal
    dat_w: Signal
    dat_r: Signal
    sel: Signal
    cyc: Signal
    stb: Signal
    we: Signal
    ack: Signal
    signature: wiring.Signature


def _bus_signature(address_width: int) -> wiring.Signature:
    """Returns classic Wishbone as its initiator sees it, with amaranth-soc's member names."""
    return wiring.Signature(
        {
            "adr": Out(address_width),
            "dat_w": Out(32),
            "dat_r": In(32),
            "sel": Out(4),
            "cyc": Out(1),
            "stb": Out(1),
            "we": Out(1),
            "ack": In(1),
        }
    )


class WishbonePeripheral(Core):
    """This is a `FrameBuffer` on a 32-bit classic Wishbone bus.

    Every access is acknowledged, and unused addresses read as zero. The bus never waits for a
    frame. Instead, writing a pixel while a frame is pending withdraws that frame until the next
    SHOW, and reading one gives that frame's pixel. A write changes only the bytes that it selects.

    A register answers in one cycle, and a pixel in two. A pixel may wait one cycle more for each
    lane, and after a reset it waits until the memory is cleared.

    Parameters:
        timing: The cycle counts, from `Timing.solve`.
        pixels, lanes, order, memory, invert, gamma, dither, presets: As for `FrameBuffer`.
        dimmable: If this is false, the brightness register reads 255 and ignores writes.
        resizable: Lets firmware write the register `pixels`, and so send shorter frames.

    Members:
        bus (In): It has `adr`, which counts words, and `dat_w`, `dat_r`, `sel`, `cyc`, `stb`, `we`
            and `ack`.
        irq (Out): High while the DONE interrupt is both enabled and set.
        dout (Out): The pins, one for each lane.

    Example:
        >>> m.submodules.leds = leds = WishbonePeripheral(timing, pixels=256, lanes=4)
        >>> "#define WS2812_LANES 4u" in leds.c_header()
        True
    """

    bus: WishboneBus
    irq: Signal
    dout: Signal

    def __init__(
        self,
        timing: Timing,
        *,
        pixels: int | Sequence[int],
        lanes: int | None = None,
        order: str | Sequence[str] | None = None,
        memory: Callable[..., PixelMemory] = PixelMemory,
        dimmable: bool = True,
        invert: bool = False,
        gamma: float = 1,
        dither: bool = False,
        presets: Sequence[PresetLike] | None = None,
        resizable: bool = False,
    ) -> None:
        spec = Spec.of(
            timing,
            pixels,
            lanes,
            order,
            dimmable=dimmable,
            invert=invert,
            gamma=gamma,
            dither=dither,
            presets=presets,
            resizable=resizable,
        )
        self._store, self._spec = FrameStore(spec, memory, short_frames=False), spec
        self._end = Register.PIXEL + spec.geometry.total
        bus = _bus_signature((self._end - 1).bit_length())
        super().__init__({"bus": In(bus), "irq": Out(1), "dout": spec.pins})

    def c_header(self, prefix: str = "ws2812") -> str:
        """Returns the registers in C: the struct `<prefix>_t` and its bit masks."""
        return c_header(prefix, self._spec)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.store = store = self._store
        m.d.comb += self.dout.eq(store.dout)

        bus = self.bus
        answered = Signal()
        # Decoding takes a cycle of its own, which keeps it off the path to the memory.
        decoded = Signal()
        request = bus.cyc & bus.stb & ~answered
        is_pixel = ~below(bus.adr, Register.PIXEL) & below(bus.adr, self._end)
        # The store has red lowest, where the bus has blue.
        channels = Cat(*(bus.sel[byte] for byte in (2, 1, 0, 3)[: len(store.write)]))
        # Only a write that changes a channel has to withdraw a pending frame, and wait for that.
        changes = Signal(reset_less=True)
        m.d.sync += changes.eq(bus.we & channels.any())
        served = decoded & Mux(changes, store.free, store.readable)
        m.d.sync += decoded.eq(request & is_pixel & ~served)
        m.d.sync += answered.eq(request & (~is_pixel | served))
        m.d.comb += bus.ack.eq(answered & bus.cyc & bus.stb)

        register = self._registers(m, requested=request)
        pixel = self._pixel_memory(m, decoded & bus.cyc & bus.stb, channels, changes)
        m.d.comb += bus.dat_r.eq(register | pixel)
        return m

    def _pixel_memory(self, m: Module, accessed: Value, channels: Value, changes: Value) -> Value:
        """Returns the pixel that was read, or zero. An access that `changes` writes `channels`."""
        bus, store = self.bus, self._store
        colour = Signal(8 * len(store.write), reset_less=True)
        m.d.comb += [
            store.index.eq(bus.adr - Register.PIXEL),
            store.write.eq(Mux(accessed & changes, channels, 0)),
            store.withdraw.eq(accessed & changes),
            packed_colour(store.colour).eq(colour),
        ]
        # A flip-flop's own reset makes it black, where gates would take a LUT for each bit.
        m.d.sync += colour.eq(Mux(store.cleared, bus.dat_w, 0))
        fetched = Signal()
        m.d.sync += fetched.eq(accessed & ~changes & store.readable)
        return Mux(fetched, packed_colour(store.readback), 0)

    def _registers(self, m: Module, *, requested: Value) -> Value:
        """Returns the register that is read, or zero. Writes act as they are acknowledged."""
        bus, store = self.bus, self._store
        number = bus.adr[:_REGISTER_BITS]
        in_range = requested & (bus.adr[_REGISTER_BITS:] == 0)
        # Most registers have only a lowest byte. The settings may be wider.
        lowest_written = Signal()
        any_written = Signal()
        m.d.sync += lowest_written.eq(in_range & bus.we & bus.sel[0])
        m.d.sync += any_written.eq(in_range & bus.we)

        def writes(register: Register, written: Signal = lowest_written) -> Value:
            return written & bus.cyc & bus.stb & (number == register)

        enabled = Signal()
        done = Signal()
        brightness = Signal(8, init=255)
        irq_bit = bus.dat_w[Bit.IRQ_DONE]
        m.d.sync += enabled.eq(choose(writes(Register.IRQ_ENABLE), irq_bit, enabled))
        m.d.sync += done.eq(store.done | (done & ~(writes(Register.IRQ_STATUS) & irq_bit)))
        if store.spec.dimmable:
            with m.If(writes(Register.BRIGHTNESS)):
                m.d.sync += brightness.eq(bus.dat_w)
        m.d.sync += [
            store.show.eq(writes(Register.CONTROL) & bus.dat_w[Bit.CONTROL_SHOW]),
            store.refresh.eq(writes(Register.CONTROL) & bus.dat_w[Bit.CONTROL_REFRESH]),
        ]
        m.d.comb += [self.irq.eq(enabled & done), store.brightness.eq(brightness)]

        contents = {
            Register.STATUS: store.busy << int(Bit.STATUS_BUSY)
            | (store.pending | store.show) << int(Bit.STATUS_PENDING),
            Register.BRIGHTNESS: brightness,
            Register.IRQ_ENABLE: enabled << int(Bit.IRQ_DONE),
            Register.IRQ_STATUS: done << int(Bit.IRQ_DONE),
            Register.PIXELS: self._spec.geometry.longest,
            Register.LANES: self._spec.geometry.lanes,
        }
        if self._spec.presets:
            last = len(self._spec.presets) - 1
            written = writes(Register.PRESET, any_written)
            preset = self._setting(m, written, range(last + 1), init=0)
            m.d.comb += store.preset.eq(preset)
            contents[Register.PRESET] = preset
        if self._spec.resizable:
            most = self._spec.geometry.longest
            written = writes(Register.PIXELS, any_written)
            length = self._setting(m, written, range(1, most + 1), init=most)
            m.d.comb += store.length.eq(length)
            contents[Register.PIXELS] = length
        terms = (Mux(number == one, value, 0) for one, value in contents.items())
        # From a register, this leaves one gate between the memory and the bus.
        read = Signal(17, reset_less=True)
        m.d.sync += read.eq(Mux(in_range, reduce(operator.or_, terms), 0))
        return read

    def _setting(self, m: Module, written: Value, allowed: range, *, init: int) -> Signal:
        """Makes a register that clamps what is written, and keeps the bytes not selected."""
        bus, most = self.bus, allowed[-1]
        setting = Signal(range(most + 1), init=init)
        kept = Cat(setting, Const(0, 32 - len(setting)))
        strobes = Cat(*(selected.replicate(8) for selected in bus.sel))
        word = bus.dat_w & strobes | kept & ~strobes
        # The word is on the bus a cycle before it is written, which gives these their time.
        too_large = Signal(reset_less=True)
        looks_zero = Signal(reset_less=True)
        m.d.sync += too_large.eq(~below(word, most + 1))
        m.d.sync += looks_zero.eq(word[: len(setting)] == 0)
        with m.If(written):
            m.d.sync += setting.eq(Mux(too_large, most, word | (looks_zero & allowed.start)))
        return setting
