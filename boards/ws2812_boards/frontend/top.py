"""A top level surrounds a design with ports and a clock, and writes the files that Yosys reads."""

from abc import ABC, abstractmethod
from dataclasses import replace

from amaranth import Cat, Signal, Value

from ws2812 import Timing
from ws2812_sim.circuits.circuit import Pad
from ws2812_sim.circuits.library import Oscillator
from ws2812_sim.circuits.rtlil import CLOCK, ZERO_MEMORIES, Wrapped
from ws2812_sim.netlist.flash import Flash
from ws2812_sim.netlist.inputs import Input
from ws2812_sim.netlist.netlist import Netlist

from ..families import ICE40
from ..families.family import Family
from .front_end import FrontEnd, YosysFiles, indexed_names


class Top(ABC):
    """A top level says at which of its ports each member of the design has ended up."""

    family: Family
    #: The files for Yosys, of which `top.ys` is the script.
    files: YosysFiles
    #: The oscillator on each port that has one, and the oscillator of `sync`.
    oscillators: dict[str, Oscillator]
    sync: Oscillator
    #: The pad of each LED pin that is a member.
    leds: list[Pad]
    flash: Flash | None = None
    #: Whether the design has turned out to hold a part that needs a slower clock.
    is_too_fast = False

    def __init__(self) -> None:
        self.inputs: dict[str, Input] = {}
        #: The input that resets `sync`, if there is one.
        self.resets: list[str] = []
        #: The pads of the other outputs: those with a pin, those that the design has requested
        #: from its platform, and those that are there only to see whether a core drives them.
        self.outputs: dict[str, Pad] = {}
        self.requested: dict[str, Pad] = {}
        self.spare: dict[str, Pad] = {}

    @abstractmethod
    def finish(self, netlist: Netlist) -> Netlist:
        """Adds what only this top level knows, once the netlist has been read back."""


class BareTop(Top):
    """This is the top level with no board. Each input is a port, as are the clock and `rst`."""

    def __init__(self, design: FrontEnd, timing: Timing) -> None:
        super().__init__()
        self._design, self.family = design, design.family or ICE40
        pads = design.open_pads()
        ports = {f"in{n}": name for n, name in enumerate(design.inputs) if name not in pads}
        self.inputs |= {name: port_input(port, design.inputs[name]) for port, name in ports.items()}
        self.inputs |= {name: pad for name, pad in pads.items() if name in design.inputs}
        self.leds = [("dout", lane) for lane in range(len(design.leds))]
        for lane in range(len(self.leds)):
            if own := design.unbuffered.get(f"dout{lane}"):
                self.leds[lane] = pads[own[0]].pads[own[1]]

        shown: dict[str, Value] = {"dout": Cat(*design.leds.values())}
        for number, (name, signal) in enumerate(design.core_outputs().items()):
            shown[port := f"spare{number}"] = signal
            self.spare |= {bit: (port, n) for n, bit in enumerate(indexed_names(name, len(signal)))}
        driven = {port: (design.inputs[n], design.inputs[n].init) for port, n in ports.items()}
        wrapped = Wrapped(design.elaboratable, driven, shown, reset="rst")
        script = (
            f"read_rtlil top.il\ndelete -port top/o:spare*\nproc; {ZERO_MEMORIES}\n"
            f"{self.family.synthesise} -top top\nwrite_json top.json\n"
        )
        self.files = {"top.il": wrapped.rtlil, "top.ys": script}

        name = f"the port {design.clock_port}" if design.clock_port else "the clock of sync"
        self.sync = Oscillator(name, timing.clock, timing.tolerance)
        self.oscillators = {CLOCK: self.sync}
        if design.has_sync_reset:
            self.resets = ["sync.rst" if "rst" in self.inputs else "rst"]
            self.inputs[self.resets[0]] = Input((("rst", 0),))

    def finish(self, netlist: Netlist) -> Netlist:
        driven = (*netlist.link, *netlist.resets)
        return replace(netlist, unconnected=[n for n in self._design.inputs if n not in driven])


def port_input(port: str, signal: Signal) -> Input:
    return Input(tuple((port, n) for n in range(len(signal))), signal.init % (1 << len(signal)))
