"""What a design is, and what can be told about one from its parts."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from amaranth import Elaboratable, Fragment, IOValue, Signal, Value

from ws2812 import Timing
from ws2812_sim.engines.simulate import find_pins
from ws2812_sim.netlists.circuit import Pad

from ..families import Family
from .ports import ports_of

#: The members by which a design is known to have a link.
LINKS = (("rx", "tx"), ("rx",), ("sck", "copi", "cs_n"))
MAX_LEDS = 60


class Design(Protocol):
    """A component in the `sync` domain, whose `dout`, or else whose only output, is the LED pins.

    With the member `rx` and perhaps `tx`, or with `sck`, `copi` and `cs_n`, those get pins too.
    """

    def elaborate(self, platform: Any, /) -> object: ...


#: Makes a new design for a clock.
Maker = Callable[[Timing], Design]


class Described(Elaboratable):
    """A design that is a user's module in `rtlil`, and that says what its ports are for.

    `leds` has a bit for each LED pin, and `lanes` the same as bits of ports. `indices` has the
    user's own number for each bit of a port.

    The ports `on_pads` take no buffer: before it is elaborated, `pads` gets a pad for each bit.
    """

    rtlil: str
    #: The file and the line of each.
    latches: Sequence[str]
    #: That whose cells it uses.
    family: Family | None
    clock: str | None
    resets: list[str]
    leds: dict[str, Value]
    lanes: list[Pad]
    inputs: dict[str, Signal]
    outputs: dict[str, Signal]
    indices: dict[str, Sequence[int]]
    on_pads: list[str]
    both_ways: list[str]
    pads: dict[Pad, IOValue]
    guesses: list[str]


@dataclass(frozen=True)
class Members:
    """What a design has, by names such as `knob`, `i.valid` and `colours[0]`.

    `leds` has the signal for each LED pin. Others may be among the resources that it `requests`.
    """

    leds: dict[str, Value]
    inputs: dict[str, Signal]
    outputs: dict[str, Signal]
    link: tuple[str, ...] = ()
    requests: Sequence[str] = ()


def made(make: Maker, timing: Timing) -> Design:
    """A top level may ask its platform for the clock, and take no `Timing`."""
    name, signature = getattr(make, "__name__", "the design"), inspect.signature(make)
    arguments = [timing] if signature.parameters else []
    if isinstance(make, type) and make.__init__ is object.__init__:  # type: ignore[misc]
        arguments = []
    try:
        signature.bind(*arguments)
    except TypeError as error:
        raise ValueError(f"{name} must take a Timing as its one argument: {error}") from None
    design = make(*arguments)
    if not isinstance(design, Elaboratable):
        raise ValueError(f"{name} must return a component, not {type(design).__name__}")
    return design


def members_of(
    design: Design, fragment: Fragment | None, leds: Sequence[str] = (), *, may_request: bool
) -> Members:
    """`leds` are the names that the user gave for the LED pins.

    Beside those of a signature, the members are the signals among the design's attributes. Its
    elaborated `fragment` shows which of them it drives.
    """
    if isinstance(design, Described):
        return _counted(Members(design.leds, design.inputs, design.outputs))
    signals = {name: find_pins(design, name)[1] for name in leds if hasattr(design, name)}
    requests = [name for name in leds if name not in signals]
    if requests and not may_request:
        find_pins(design, requests[0])
    try:
        signals = signals if leds else dict([find_pins(design)])
    except ValueError:
        if not may_request:
            raise

    pins = dict[str, Value]()
    for name, signal in signals.items():
        if len(signal) == 1:
            pins[name] = signal
        else:
            pins |= {f"{name}{lane}": signal[lane] for lane in range(len(signal))}
    inputs, outputs = ports_of(design, fragment, signals.keys())
    link = next((names for names in LINKS if all(hasattr(design, n) for n in names)), ())
    for name in link:  # These need not be in its signature.
        (outputs if name == "tx" else inputs).setdefault(name, getattr(design, name))
    members = Members(pins, inputs, outputs, link, requests)
    return _counted(members) if signals else members


def _counted(members: Members) -> Members:
    if not 1 <= len(members.leds) <= MAX_LEDS:
        raise ValueError(f"a design has from 1 to {MAX_LEDS} LED pins, not {len(members.leds)}")
    return members
