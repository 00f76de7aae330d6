"""These options describe a core, for `export` and for `prove`."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any

import typer

import ws2812
from ws2812.arguments import InputError, closest_name
from ws2812.frame.geometry import Geometry
from ws2812.presets import named_errors

from . import options, values
from .options import flag, option

if TYPE_CHECKING:
    from ws2812_boards.export.ports import ExportableCore, Sender

KINDS = ("transmitter", "driver", "framebuffer", "wishbone", "axi-lite", "status")
BUSES = ("wishbone", "axi-lite")
RECEIVER = "receiver"
Kind = Annotated[str, typer.Argument(metavar="CORE", help=", ".join([*KINDS, RECEIVER]))]


@dataclass(frozen=True)
class ModuleOptions:
    name: Annotated[
        str | None, options.output("The module's name. Default: ws2812_CORE.", metavar="NAME")
    ] = None
    parametric: Annotated[bool, flag("--parametric", "Give it CLK_HZ.", "Output")] = False
    reset_low: Annotated[bool, flag("--reset-low", "Give it rst_n for rst.", "Output")] = False
    axis: Annotated[bool, flag("--axis", "Give it AXI4-Stream's ports.", "Output")] = False


@dataclass(frozen=True)
class CoreOptions:
    fifo_depth: Annotated[int | None, option("D", "driver: pixels. Default: 256.")] = None
    spram: Annotated[bool, flag("--spram", "Keep frames in a UP5K's SPRAM.")] = False
    no_brightness: Annotated[bool, flag("--no-brightness", "On a bus: it stays 255.")] = False
    no_init: Annotated[bool, flag("--no-init", "No initial values: rst alone starts it.")] = False
    preset: Annotated[
        list[str] | None, option("CHIP[:ORDER]", "One to switch to at run time; repeat for each.")
    ] = None
    resizable: Annotated[bool, flag("--resizable", "On a bus: firmware sets the length.")] = False

    def presets(self, strip: options.StripOptions) -> tuple[ws2812.Chip, ...]:
        """Returns the chips of --preset, each with its colour order."""
        if self.preset:
            subject = "a design with --preset, which names each chip and its order"
            options.refuse_unused(subject, chip=strip.chip, order=strip.order)
        return tuple(map(_preset, self.preset or ()))

    def timing(self, strip: options.StripOptions, clock: options.ClockOptions) -> ws2812.Timing:
        """Solves the core's timing, which with presets is that of the first one."""
        if presets := self.presets(strip):
            return _solved(presets, clock.hertz, clock.error, clock.fastest)[0]
        return clock.timing(strip.chip)

    def make(
        self,
        kind: str,
        timing: ws2812.Timing,
        strip: options.StripOptions,
        colour: options.ColourOptions,
        fastest: bool,
    ) -> "Sender":
        from ws2812_boards import Spram

        given = vars(self) | vars(strip) | vars(colour)
        has_frames = kind in ("framebuffer", *BUSES)
        for name, applies in {
            "fifo_depth": kind == "driver",
            "no_brightness": kind in BUSES,
            "resizable": kind in BUSES,
            "preset": has_frames or kind == "driver",
            "pixels": has_frames or kind == "status",
            **dict.fromkeys(("lanes", "spram", "gamma", "dither"), has_frames),
            **dict.fromkeys(("brightness", "white", "max_current"), False),
        }.items():
            if not applies:
                if name == "lanes" and len(strip.order or ()) > 1:
                    raise InputError(f"the {kind} has one pin, so it takes one --order")
                options.refuse_unused(f"the {kind}", **{name: given[name]})

        geometry = Geometry.of(
            strip.sizes(), strip.lanes, strip.order or timing.chip.order_for(None)
        )
        order, invert = geometry.orders[0], strip.invert
        if kind == "transmitter":
            width = timing.chip.pixel_bits(order)
            return ws2812.Transmitter(timing, width=width, invert=invert)
        if kind == "status":
            leds = strip.pixels[0] if strip.pixels else 1
            if len(strip.pixels or ()) > 1:
                raise InputError("the status core has one pin, so it takes one --pixels")
            return ws2812.StatusLeds(timing, leds, order=order, invert=invert)

        presets = _solved(self.presets(strip), timing.clock, timing.tolerance, fastest) or None
        if kind == "driver":
            depth = 256 if self.fifo_depth is None else self.fifo_depth
            return ws2812.Driver(
                timing,
                fifo_depth=depth,
                order=None if presets else order,
                invert=invert,
                presets=presets,
            )
        shared: dict[str, Any] = {
            "pixels": geometry.sizes,
            "order": None if presets else geometry.orders,
            "memory": Spram if self.spram else ws2812.PixelMemory,
            "invert": invert,
            "gamma": 1 if colour.gamma is None else values.gamma(colour.gamma),
            "dither": colour.dither,
            "presets": presets,
        }
        if kind == "framebuffer":
            return ws2812.FrameBuffer(timing, **shared)
        bus = ws2812.WishbonePeripheral if kind == "wishbone" else ws2812.AxiLitePeripheral
        return bus(timing, dimmable=not self.no_brightness, resizable=self.resizable, **shared)


def core_to_export(
    typed: str,
    described: CoreOptions,
    strip: options.StripOptions,
    clock: options.ClockOptions,
    colour: options.ColourOptions,
    keep: int | None,
) -> tuple[str, "ExportableCore"]:
    kind = closest_name(typed, (*KINDS, RECEIVER), "core")
    if kind != RECEIVER:
        options.refuse_unused(f"the {kind}", keep=keep)
        timing = described.timing(strip, clock)
        return kind, described.make(kind, timing, strip, colour, clock.fastest)
    if len(strip.order or ()) > 1:
        raise InputError("the receiver has one pin, so it takes one --order")
    unused = {"pixels": strip.pixels, "lanes": strip.lanes, "fastest": clock.fastest}
    options.refuse_unused("the receiver", replace(described, no_init=False), colour, **unused)
    return kind, ws2812.Receiver(
        clock.hertz,
        chip=options.chip(strip.chip),
        order=strip.order[0] if strip.order else None,
        invert=strip.invert,
        keep=keep,
        tolerance=clock.error,
    )


def _preset(typed: str) -> ws2812.Chip:
    """Reads CHIP[:ORDER]. A chip of the user's own is FILE.py:NAME, so it has a colon already."""
    name, colon, order = typed.rpartition(":")
    try:
        if not colon or name.endswith(".py"):
            return options.chip([typed])
        chip = options.chip([name])
        return replace(chip, order=chip.order_for(order))
    except InputError as error:
        raise InputError(f"--preset {typed}: {error}") from None


def _solved(
    presets: tuple[ws2812.Chip, ...], clock: Fraction, tolerance: Fraction, fastest: bool
) -> list[ws2812.Timing]:
    solve = ws2812.Timing.fastest if fastest else ws2812.Timing.solve
    timings = []
    for number, chip in enumerate(presets):
        with named_errors(number, chip.name):
            timings.append(solve(clock, chip, tolerance=tolerance))
    return timings
