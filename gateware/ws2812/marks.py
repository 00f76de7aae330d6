"""Facts that a core leaves on its signals, for the tools that read a design's netlist.

They are attributes, so they cost no cell. They say how to read a pin, and never that it is right.
"""

from amaranth import Signal

from .timing import Timing

#: On a pin: its core's cycle counts, polarity and word size.
CORE = "ws2812_core"
#: On pins: their colour orders.
ORDERS = "ws2812_orders"
#: On pins: what their frame buffer holds, and how fast it sends.
FRAMES = "ws2812_frames"
#: On the pin of a UART: its baud rate.
BAUD = "ws2812_baud"
#: Anywhere in a part that is too slow for the fastest oscillators.
SLOW = "ws2812_slow"

ALL = (CORE, ORDERS, FRAMES, BAUD, SLOW)


def mark(signal: Signal, kind: str, facts: object = True) -> None:
    """`facts` become a Python literal. JSON's double quotes would break the files of nextpnr."""
    signal.attrs[kind] = repr(facts)


def mark_core(pins: Signal, timing: Timing, *, invert: bool, width: int) -> None:
    counts = {key: getattr(timing, key) for key in ("t0h", "t1h", "period", "reset")}
    mark(pins, CORE, {"counts": counts, "invert": bool(invert), "width": width})
