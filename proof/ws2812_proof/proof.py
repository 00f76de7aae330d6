"""For all time and any inputs: every period is inside its window, and frames are whole pixels."""

import time
from dataclasses import dataclass, field, replace

from ws2812 import Chip
from ws2812.arguments import count
from ws2812_sim import Waveform
from ws2812_sim.netlists.circuit import Circuit, circuits, top_alone
from ws2812_sim.netlists.clocks import Clock, Clocks
from ws2812_sim.netlists.gates import FALSE, Literal
from ws2812_sim.netlists.inputs import Settings, Stimulus
from ws2812_sim.netlists.leds import Led
from ws2812_sim.netlists.netlist import STRAY, Netlist, reset_at_rest
from ws2812_sim.netlists.oscillator import Oscillator, UnknownClockError
from ws2812_sim.netlists.traffic import traffic
from ws2812_sim.progress import ticking
from ws2812_sim.verdict import Verdict, worst

from .judge import Judge
from .judge import Verdict as Found
from .replay.bench import Bench
from .trusted.model import Domain

SECONDS = 1200


@dataclass(frozen=True)
class PinProof:
    """`verdict` is "proved", "counterexample" or "undecided"; for the last two, `reason` says why.

    It is about a pin that is `inverted` or not, has that colour `order`, and runs at `clock` Hz
    within `tolerance`. A counterexample has its `waveform`, and the changes of the `inputs` that
    led to it, as `Netlist.simulate` takes them.
    """

    verdict: Verdict
    reason: str
    order: str
    inverted: bool
    clock: float | None
    tolerance: float | None
    waveform: Waveform | None = None
    inputs: dict[str, list[tuple[float, int]]] = field(default_factory=dict)


@dataclass(frozen=True)
class Proof:
    """`verdict` is "proved" only if that of each of `pins` is; else the worst of theirs.

    The `covered` pins are proved or refuted, and `uncovered` says why each other one is undecided.
    `waveform` is that of the first counterexample.
    """

    verdict: Verdict
    covered: list[str]
    uncovered: dict[str, str] = field(default_factory=dict)
    waveform: Waveform | None = None
    pins: dict[str, PinProof] = field(default_factory=dict)

    @property
    def proved(self) -> bool:
        """Whether all of the design's pins are."""
        return self.verdict == "proved" and not self.uncovered


def prove_netlist(
    netlist: Netlist, synthesised: str, chip: Chip, seconds: int, inputs: Settings | None
) -> Proof:
    deadline = time.monotonic() + count(seconds, "the seconds to search for", 1, 10**6)
    settings = netlist.stimulus(inputs)
    with ticking("Reading the synthesised netlist"):
        files = {"top.json": top_alone(synthesised)}
        read = "read_json top.json"
        circuit = circuits(files, read, netlist.oscillators, netlist.library, gates=True)[1]
        clocks = Clocks(circuit, reset_at_rest(circuit, netlist.inputs, netlist.reset))

    verdicts: dict[str, Found] = {}
    leds = {led.name: replace(led, clock=None) for led in netlist.leds}
    groups: dict[Literal, dict[str, tuple[Led, Literal]]] = {}
    for led in netlist.leds:
        pin = clocks.gates.nets[circuit.output(led.pad)] ^ led.inverted
        try:
            edge = clocks.of_pin(pin) or _spare_clock(clocks, led)
            leds[led.name] = replace(led, clock=clocks.traced(edge))
            groups.setdefault(edge, {})[led.name] = leds[led.name], pin
        except UnknownClockError as error:
            advice = "It needs a register on an oscillator, a PLL or a divider that always runs"
            verdicts[led.name] = Found("undecided", f"its clock is unknown: {error}. {advice}")
    for edge, pins in groups.items():
        bench = _bench(netlist, circuit, clocks, edge, [pin for _, pin in pins.values()])
        usual, boot = _usual(netlist, bench.domain.clock, settings)
        verdicts |= Judge(bench, pins, chip, usual, netlist.reset, boot, deadline).verdicts()
    strays = dict.fromkeys(
        netlist.strays, PinProof(Verdict.UNDECIDED, STRAY, "", False, None, None)
    )
    return _summary({name: _pin_proof(led, verdicts[name]) for name, led in leds.items()} | strays)


def _spare_clock(clocks: Clocks, led: Led) -> Literal:
    """A pin with no register left behind it is watched at the clock that its source had."""
    if led.clock is None:
        raise UnknownClockError(led.obstacle)
    edge = clocks.gates.new()
    clocks.oscillators[edge >> 1] = Oscillator("its source", led.clock.hertz, led.clock.tolerance)
    return edge


def _bench(
    netlist: Netlist, circuit: Circuit, clocks: Clocks, edge: Literal, pins: list[Literal]
) -> Bench:
    gates, wires, rests = clocks.gates, dict[int, tuple[str, int]](), dict[int, int]()
    for name, one in netlist.inputs.items():
        for place, bit in enumerate(map(circuit.input, one.pads)):
            variable = gates.nets.get(bit or "0", FALSE) >> 1
            if variable and not gates.causes(variable):
                wires[variable], rests[variable] = (
                    (name, place),
                    (one.rest ^ one.invert) >> place & 1,
                )
    resets = [variable for variable, (name, _) in wires.items() if name == netlist.reset]
    clock = clocks.traced(edge)
    # A reset may stop a divided clock, and then a cycle of that clock says nothing about time.
    if resets and clock.divider == 1:
        domain = Domain(clocks, edge, clock, rests, 2 * resets[0] ^ rests[resets[0]], ())
    else:
        domain = Domain(clocks, edge, clock, rests, FALSE, resets)
    return Bench(domain, pins, netlist.inputs, wires)


def _usual(netlist: Netlist, clock: Clock, settings: Stimulus) -> tuple[Stimulus, int]:
    """What the inputs do in use, and the cycles until the design can have had a first frame."""
    boot = max((store.boot_cycles for store in netlist.stores), default=0)
    if not netlist.link or settings.keys() & set(netlist.link):
        last = max((one.times.max(initial=0) for one in settings.values()), default=0)
        return settings, boot + int(min(last, 1) * clock.hertz)
    frames = traffic(netlist, spi_clock=clock.hertz / 4, most_pixels=4)
    return {**frames, **settings}, boot + int(10 * 17 * clock.hertz / (netlist.baud or 10**6))


def _pin_proof(led: Led, found: Found) -> PinProof:
    rate = float(led.clock.hertz) if led.clock else None
    tolerance = float(led.clock.tolerance) if led.clock else None
    proof = PinProof(Verdict(found.verdict), found.reason, led.order, led.inverted, rate, tolerance)
    if fault := found.counterexample:
        return replace(proof, waveform=fault.waveform, inputs=fault.inputs)
    return proof


def _summary(pins: dict[str, PinProof]) -> Proof:
    verdicts = {pin.verdict for pin in pins.values()}
    return Proof(
        worst(verdicts),
        [name for name, pin in pins.items() if pin.verdict != "undecided"],
        {name: pin.reason for name, pin in pins.items() if pin.verdict == "undecided"},
        next((pin.waveform for pin in pins.values() if pin.waveform), None),
        pins,
    )
