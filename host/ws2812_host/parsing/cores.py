"""The options that `export` and `prove` share, and the core that they describe."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

import ws2812
from ws2812.arguments import closest_name
from ws2812.frame.geometry import Geometry

from . import options, values
from .options import flag, option

if TYPE_CHECKING:
    from ws2812_boards.export import Core

KINDS = ("transmitter", "driver", "framebuffer", "wishbone", "status")
Kind = Annotated[str, typer.Argument(metavar="CORE", help=", ".join(KINDS))]


@dataclass(frozen=True)
class CoreOptions:
    fifo_depth: Annotated[int | None, option("D", "driver: pixels. Default: 256.")] = None
    spram: Annotated[bool, flag("--spram", "Keep frames in a UP5K's SPRAM.")] = False
    no_brightness: Annotated[bool, flag("--no-brightness", "wishbone: it stays 255.")] = False
    no_init: Annotated[bool, flag("--no-init", "No initial values: rst alone starts it.")] = False

    def make(
        self, typed: str, timing: ws2812.Timing, strip: options.Strip, colour: options.Colour
    ) -> tuple[str, "Core"]:
        from ws2812_boards import Spram

        kind, given = closest_name(typed, KINDS, "core"), vars(self) | vars(strip) | vars(colour)
        has_frames = kind in ("framebuffer", "wishbone")
        for name, applies in {
            "fifo_depth": kind == "driver",
            "no_brightness": kind == "wishbone",
            "pixels": has_frames or kind == "status",
            **dict.fromkeys(("lanes", "spram", "gamma", "dither"), has_frames),
            **dict.fromkeys(("brightness", "white", "max_current"), False),
        }.items():
            if not applies:
                if name == "lanes" and len(strip.order or ()) > 1:
                    raise ValueError(f"the {kind} has one pin, so it takes one --order")
                options.refuse_unused(f"the {kind}", **{name: given[name]})

        geometry = Geometry.of(strip.sizes(), strip.lanes, strip.order or timing.chip.order)
        order, invert = geometry.orders[0], strip.invert
        if kind == "transmitter":
            width = timing.chip.pixel_bits(order)
            return kind, ws2812.Transmitter(timing, width=width, invert=invert)
        if kind == "status":
            leds = strip.pixels[0] if strip.pixels else 1
            if len(strip.pixels or ()) > 1:
                raise ValueError("the status core has one pin, so it takes one --pixels")
            return kind, ws2812.StatusLeds(timing, leds, order=order, invert=invert)
        if kind == "driver":
            depth = 256 if self.fifo_depth is None else self.fifo_depth
            return kind, ws2812.Driver(timing, fifo_depth=depth, order=order, invert=invert)
        core = (ws2812.WishbonePeripheral if kind == "wishbone" else ws2812.FrameBuffer)(
            timing,
            pixels=geometry.sizes,
            order=geometry.orders,
            memory=Spram if self.spram else ws2812.PixelMemory,
            dimmable=kind == "wishbone" and not self.no_brightness,
            invert=invert,
            gamma=1 if colour.gamma is None else values.gamma(colour.gamma),
            dither=colour.dither,
        )
        return kind, core
