"""For all time and any inputs: every period is inside its window, and frames are whole pixels."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ws2812 import Chip
from ws2812.arguments import count
from ws2812_sim import Waveform
from ws2812_sim.netlists.clocks import Clock
from ws2812_sim.netlists.inputs import Settings, Stimulus
from ws2812_sim.netlists.netlist import STRAY, Netlist
from ws2812_sim.netlists.traffic import traffic
from ws2812_sim.progress import ticking
from ws2812_sim.verdict import Verdict, worst

from .guidance.strategy import Strategy
from .replay.bench import Bench
from .replay.counterexample import Counterexample
from .trusted.claim import Claim
from .trusted.reading import Reading

SECONDS = 1200


@dataclass(frozen=True)
class PinProof:
    """`verdict` is "proved", "counterexample" or "undecided"; for the last two, `reason` says why.

    It is about a pin that is `inverted` or not, has that colour `order`, and runs at `clock` Hz
    within `tolerance`. A counterexample has its `waveform` from power-on, and the changes of the
    `inputs` that led to it, as `Netlist.simulate` takes them. `input_waveforms` shows those.
    """

    verdict: Verdict
    reason: str
    order: str
    inverted: bool
    clock: float | None
    tolerance: float | None
    waveform: Waveform | None = None
    inputs: dict[str, list[tuple[float, int]]] = field(default_factory=dict)
    input_waveforms: list[Waveform] = field(default_factory=list)


@dataclass(frozen=True)
class Proof:
    """`verdict` is "proved" only if that of each of `pins` is; else the worst of theirs.

    The `covered` pins are proved or refuted, and `uncovered` says why each other one is undecided.
    `waveform` is that of the first counterexample. The verdicts are for the windows of `chip`, and
    they rest on what the sentences in `assumes` say.
    """

    verdict: Verdict
    covered: list[str]
    uncovered: dict[str, str] = field(default_factory=dict)
    waveform: Waveform | None = None
    pins: dict[str, PinProof] = field(default_factory=dict)
    chip: Chip | None = None
    assumes: list[str] = field(default_factory=list)

    @property
    def proved(self) -> bool:
        """Whether all of the design's pins are."""
        return self.verdict == Verdict.PROVED and not self.uncovered


def prove_netlist(
    netlist: Netlist,
    synthesised: str,
    chip: Chip,
    seconds: int,
    inputs: Settings | None,
    held: Mapping[str, int] | None = None,
) -> Proof:
    deadline = time.monotonic() + count(seconds, "the seconds to search for", 1, 10**6)
    settings = netlist.stimulus(inputs)
    with ticking("Reading the synthesised netlist"):
        reading = Reading(netlist, synthesised, held or {})

    # Every pin is undecided until its claim says otherwise.
    pins, assumes = dict[str, PinProof](), list[str]()
    for led in netlist.leds:
        reason = reading.undecided.get(led.name, "")
        pins[led.name] = PinProof(Verdict.UNDECIDED, reason, led.order, led.inverted, None, None)
    for name in netlist.strays:
        pins[name] = PinProof(Verdict.UNDECIDED, STRAY, "", False, None, None)

    for domain in reading.domains:
        claims = [Claim(domain, pin, chip) for pin in domain.pins]
        usual, boot = _usual(netlist, domain.clock, settings)
        strategy = Strategy(Bench(domain, netlist.inputs), claims, usual, boot, deadline)
        for claim, finding in strategy.findings():
            pins[claim.pin.led.name] = _pin_proof(claim, finding)
            assumes += claim.assumes

    undecided = {name: pin for name, pin in pins.items() if pin.verdict is Verdict.UNDECIDED}
    return Proof(
        verdict=worst(pin.verdict for pin in pins.values()),
        covered=[name for name in pins if name not in undecided],
        uncovered={name: pin.reason for name, pin in undecided.items()},
        waveform=next((pin.waveform for pin in pins.values() if pin.waveform), None),
        pins=pins,
        chip=chip,
        assumes=list(dict.fromkeys(assumes)),
    )


def _usual(netlist: Netlist, clock: Clock, settings: Stimulus) -> tuple[Stimulus, int]:
    """What the inputs do in use, and the cycles until the design can have had a first frame."""
    boot = max((store.boot_cycles for store in netlist.stores), default=0)
    if not netlist.link or settings.keys() & set(netlist.link):
        last = max((one.times.max(initial=0) for one in settings.values()), default=0)
        return settings, boot + int(min(last, 1) * clock.hertz)
    frames = traffic(netlist, spi_clock=clock.hertz / 4, most_pixels=4)
    return {**frames, **settings}, boot + int(10 * 17 * clock.hertz / (netlist.baud or 10**6))


def _pin_proof(claim: Claim, finding: Counterexample | str) -> PinProof:
    led, clock = claim.pin.led, claim.domain.clock
    proof = PinProof(
        claim.verdict, "", led.order, led.inverted, float(clock.hertz), float(clock.tolerance)
    )
    if isinstance(finding, str):
        return replace(proof, reason=finding)
    return replace(
        proof,
        verdict=Verdict.COUNTEREXAMPLE,
        reason=finding.text,
        waveform=finding.waveform,
        inputs=finding.inputs,
        input_waveforms=finding.lines,
    )
