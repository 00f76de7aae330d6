"""What a design is, and what can be told about one from its parts."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from amaranth import Elaboratable, Value

from ws2812 import Chip, CurrentMeter, Driver, ExtractWhite, Timing, Transmitter
from ws2812.colour.stage import ChannelStage
from ws2812.frame.lanes import Lanes
from ws2812.frame.spec import Spec
from ws2812.frame.store import FrameStore
from ws2812_sim.engines.hierarchy import for_simulation, parts
from ws2812_sim.engines.simulate import find_pins

#: The members by which a design is known to have a link.
LINKS = (("rx", "tx"), ("sck", "copi", "cs_n"))
#: The components that drive pins.
CORES = (Transmitter, Lanes)
# The 1024 of `ram.warmed_up`, with some to spare.
_WARM_UP_CYCLES = 1100


class Design(Protocol):
    """A component in the `sync` domain, whose `dout`, or else whose only output, is the LED pins.

    With the members `rx` and `tx`, or `sck`, `copi` and `cs_n`, it gets pins for those too.
    """

    def elaborate(self, platform: Any, /) -> Any: ...


#: Makes a new design for a clock.
Maker = Callable[[Timing], Design]


def made(make: Maker, timing: Timing) -> Design:
    name = getattr(make, "__name__", "the design")
    try:
        inspect.signature(make).bind(timing)
    except TypeError as error:
        raise ValueError(f"{name} must take a Timing as its one argument: {error}") from None
    design = make(timing)
    if not isinstance(design, Elaboratable):
        raise ValueError(f"{name} must return a component, not {type(design).__name__}")
    return design


def pins_of(design: Design) -> Value:
    return find_pins(design)[1]


@dataclass(frozen=True)
class Survey:
    """`orders` has one for each lane, and `stores` one for each frame buffer.

    A design `is_slow` if it has a frame buffer or a colour stage: only a plain driver is as fast as
    the fastest oscillators.
    """

    lanes: int
    link: tuple[str, ...]
    orders: tuple[str, ...]
    invert: bool
    stores: tuple[Spec, ...]
    is_slow: bool

    @classmethod
    def of(cls, design: Design, chip: Chip) -> "Survey":
        """This uses the design up."""
        lanes, top = len(pins_of(design)), for_simulation(design)
        if not 1 <= lanes <= 60:
            raise ValueError(f"a design has from 1 to 60 LED pins, not {lanes}")
        senders: list[Any] = parts(top, Driver, FrameStore)
        stores = tuple(one.spec for one in senders if isinstance(one, FrameStore))
        orders = [
            order
            for one in senders
            for order in (one.spec.geometry.orders if isinstance(one, FrameStore) else [one.order])
        ]
        cores = parts(top, *CORES)
        if len(orders) != lanes:
            is_wide = any(core.pixel_bits == 4 * chip.channel_bits for core in cores)
            usual = "GRBW" if is_wide and "W" not in chip.order else chip.order
            orders = (orders[:1] or [usual]) * lanes
        link = next((names for names in LINKS if all(hasattr(design, n) for n in names)), ())
        is_slow = bool(stores or parts(top, ChannelStage, ExtractWhite, CurrentMeter))
        invert = bool(cores) and all(core.invert for core in cores)
        return cls(lanes, link, tuple(orders), invert, stores, is_slow)

    @property
    def dither(self) -> tuple[int, float] | None:
        """The bits that dithering adds, and the refreshes a second."""
        dithered = (spec for spec in self.stores if spec.dither_bits)
        return next(((spec.dither_bits, spec.refresh_rate) for spec in dithered), None)

    @property
    def boot_cycles(self) -> int:
        """From power-on until pixels are taken: block RAM warms up, and the buffers are cleared."""
        return _WARM_UP_CYCLES + max((spec.clearing_cycles for spec in self.stores), default=0)
