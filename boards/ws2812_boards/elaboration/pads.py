"""What a pad does that no netlist shows: its attributes and its package pin decide that."""

import re
from collections.abc import Iterable

from ws2812_sim.netlists.clocks import Clocks
from ws2812_sim.netlists.gates import FALSE
from ws2812_sim.netlists.netlist import Netlist

from ..hardware.board import Board
from .platform import Line

# Each `NAME=VALUE` that leaves an output driving both levels. An LED pin may have no other.
_PLAIN = re.compile(
    r"(IO_STANDARD|IO_TYPE)=(SB_LVCMOS|LVTTL33|LVCMOS\d\d)|OPEN_?DRAIN=OFF"
    r"|(PULLUP|PULLUP_RESISTOR|PULL_?MODE|PULL_STRENGTH|DRIVE|SLEW_?RATE|HYSTERESIS|BANK_VCCIO"
    r"|CLAMP|PCI_CLAMP|GLOBAL)=\w[\w.]*",
    re.IGNORECASE,
)
_OPEN_DRAIN = re.compile(r"OPEN_?DRAIN=(?!OFF$).*", re.IGNORECASE)


def refuse_odd_pads(netlist: Netlist, lines: Iterable[Line], board: Board) -> None:
    """A verdict is about the level that the design drives, so the pad has to show that level."""
    leds = {led.pad: led.signal for led in netlist.leds}
    open_drain_pins = board.family.open_drain_pins(board.platform)
    for line in lines:
        settings = [f"{name}={value}" for name, value in line.attributes.items()]
        for pad, package in zip(line.input.pads, line.packages, strict=True):
            is_open_drain = package in open_drain_pins or any(map(_OPEN_DRAIN.match, settings))
            if pad in leds and is_open_drain:
                raise ValueError(
                    f"FPGA pin {package} cannot be {leds[pad]}: it is open drain, and cannot "
                    f"drive a high"
                )
            for setting in settings if pad in leds else ():
                if not _PLAIN.fullmatch(setting):
                    raise ValueError(
                        f"it is not known what {setting} does to the LED pin {leds[pad]}, on FPGA "
                        f"pin {package}. Leave that setting out"
                    )
            if is_open_drain and line.direction == "io" and _reads_back_a_high(netlist, pad):
                raise ValueError(
                    f"FPGA pin {package} is open drain, so it need not be high when the design "
                    f"drives it high and reads it. Release it in place of driving a high"
                )


def _reads_back_a_high(netlist: Netlist, pad: tuple[str, int]) -> bool:
    """Whether the design may drive the pad high, and the LED pins depend on the pad."""
    circuit, clocks = netlist.gates
    if pad[0] not in circuit.logic.ports or (net := circuit.output(pad)) not in circuit.outside:
        return False
    gates = clocks.gates
    pins = [gates.nets[circuit.output(led.pad)] for led in netlist.leds]
    if gates.nets.get(circuit.outside[net], FALSE) >> 1 not in gates.behind(pins, gates.causes):
        return False
    return Clocks(circuit, {circuit.outside[net]: 0}).gates.nets[net] != FALSE
