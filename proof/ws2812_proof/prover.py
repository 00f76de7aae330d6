"""This proves a netlist's LED pins, and gives the results that users see.

A pin is proved if, for all time and any inputs, each period is inside its window and frames are
whole pixels, and if one run shows it sending a frame and then resting.
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ws2812 import Chip, chips
from ws2812.arguments import count
from ws2812_sim import Waveform
from ws2812_sim.checking.checker import limits_its_lows, may_go_unnamed
from ws2812_sim.engines.stimulus import Settings, Stimulus
from ws2812_sim.netlist.leds import LedPin
from ws2812_sim.netlist.netlist import UNJUDGED_LED, Netlist
from ws2812_sim.progress import ticking
from ws2812_sim.verdict import Result, Verdict, worst

from .guidance.monitors import RestedObligation
from .guidance.scenarios import TypicalUse, fast_forward, first_frames
from .guidance.strategy import DomainProver
from .replay.counterexample import Cause, Counterexample
from .replay.periods import every_length, longest_pulse
from .replay.testbench import Testbench
from .trusted.design import SynthesisedDesign
from .trusted.domain import Domain, WatchedPin
from .trusted.obligation import Obligation
from .trusted.witness import Witness

SECONDS = 1200
_SECOND_LOOK_SECONDS = 20
#: ns. The resets of a design with fixed counts are measured up to the longest that any chip needs.
HORIZON = int(max(chip.reset.min for chip in chips.ALL))

_GLITCHES = "It comes out of gates, which may glitch in ways that no proof sees. Add a register."


@dataclass(frozen=True)
class PinProof(Result):
    """This is the result for one pin.

    Its `verdict` is "proved", "counterexample" or "undecided", and for the last two, `reason` says
    why.

    It is about a pin that is `inverted` or not, has that colour `order`, and runs at `clock` Hz
    within `tolerance`. A counterexample has its `waveform` from power-on, and the changes of the
    `inputs` that led to it, as `Netlist.simulate` takes them. `input_waveforms` shows those.
    Its `cause` is "pulse", "start", "inputs", "reset" or "silence".

    A pin that is proved has a `witness`: a frame that it was seen to send before a full reset. Its
    `wire` is the bytes in the order sent, and its `end` is in seconds. Only such a pin is true.

    If the pin is proved, or wrong only at its start, `periods` has the shortest and the longest ns
    that each period can have at the nominal clock. It then `suits` the chips with those names, and
    `warnings` are what `check` says of such a line.

    A pin with `presets`, such as "ws2812b:GRB", is held to one of them in each frame.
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
    cause: Cause | None = None
    periods: dict[str, tuple[float, float | None]] = field(default_factory=dict)
    suits: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    presets: list[str] = field(default_factory=list)
    witness: Witness | None = None


@dataclass(frozen=True)
class Proof(Result):
    """This is the result for a whole design. Its `verdict` is the worst among its `pins`.

    It is true only if it is proved, so `assert prove(...)` works.

    The `covered` pins are decided either way, and `uncovered` says why each other one is undecided.
    `waveform` is that of the first counterexample. The verdicts are for the windows of `chip`, and
    they rest on what the sentences in `assumes` say. There is no `chip` if every pin has presets.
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
        """This is true if every pin of the design is proved."""
        return bool(self)


def prove_netlist(
    netlist: Netlist,
    synthesised: str,
    chip: Chip | None,
    seconds: int,
    inputs: Settings | None,
    hold: Mapping[str, int] | None = None,
) -> Proof:
    """Proves a netlist's `synthesised` JSON for `chip`, or else for the chip that fits best."""
    deadline = time.monotonic() + count(seconds, "the seconds to search for", 1, 10**6)
    settings = netlist.stimulus(inputs)
    with ticking("Reading the synthesised netlist"):
        design = SynthesisedDesign(netlist, synthesised, netlist.held(hold))
    attempt = _Prover(netlist, design, settings, deadline, picks_chip=chip is None)
    return attempt.proof(chip) if chip else attempt.best_proof()


class _Prover:
    """This proves each clock domain of one design, and gathers the results of its pins."""

    def __init__(
        self,
        netlist: Netlist,
        design: SynthesisedDesign,
        settings: Stimulus,
        deadline: float,
        *,
        picks_chip: bool,
    ) -> None:
        self._netlist, self._design = netlist, design
        self._deadline, self._picks_chip = deadline, picks_chip
        self._benches = {domain: Testbench(domain, netlist.inputs) for domain in design.domains}
        self._uses = {
            domain: TypicalUse.of(netlist, bench, settings)
            for domain, bench in self._benches.items()
        }
        # Our own cores hide any long wait behind their `valid`.
        self._fast_forwarded = {
            domain: fast_forward(bench, self._uses[domain])
            for domain, bench in self._benches.items()
            if not domain.pins[0].led.has_a_core
        }

    def best_proof(self) -> Proof:
        """Tries the likeliest chips in turn. A counterexample rules out all that it breaks."""
        candidates = list(chips.FULL_SPEED)
        for domain in self._design.domains[:1]:
            bench, _ = self._fast_forwarded.get(domain) or (self._benches[domain], 0)
            line = first_frames(bench, self._uses[domain])
            candidates = ranked(domain.pins[0].led, line)
        refuted: list[Proof] = []
        while candidates:
            proof = self.proof(chip := candidates.pop(0))
            if not any(map(_fails_after_its_start, proof.pins.values())):
                # A counterexample for a likelier chip says more than no verdict for this one.
                return refuted[-1] if refuted and proof.verdict is Verdict.UNDECIDED else proof
            if not refuted or limits_its_lows(chip):
                refuted.append(proof)
            for led in (pin.led for domain in self._design.domains for pin in domain.pins):
                pin = proof.pins[led.name]
                if pin.waveform and _fails_after_its_start(pin):
                    line = replace(pin.waveform, from_power_on=pin.cause is Cause.START)
                    candidates = fitting(led, line, candidates)
        return refuted[-1]

    def proof(self, chip: Chip) -> Proof:
        # Every pin is undecided until its obligation says otherwise.
        pins, assumes = dict[str, PinProof](), list[str]()
        for led in self._netlist.leds:
            reason = self._design.undecided.get(led.name, "")
            pins[led.name] = PinProof(
                Verdict.UNDECIDED, reason, led.order, led.inverted, None, None
            )
        for name in self._netlist.unjudged_leds:
            pins[name] = PinProof(Verdict.UNDECIDED, UNJUDGED_LED, "", False, None, None)

        for domain in self._design.domains:
            for obligation, finding in self._findings(Obligation, domain, domain.pins, chip):
                pins[obligation.pin.led.name] = self._pin_proof(obligation, finding)
                assumes += obligation.assumes

        undecided = {name: pin for name, pin in pins.items() if pin.verdict is Verdict.UNDECIDED}
        return Proof(
            verdict=worst(pin.verdict for pin in pins.values()),
            covered=[name for name in pins if name not in undecided],
            uncovered={name: pin.reason for name, pin in undecided.items()},
            waveform=next((pin.waveform for pin in pins.values() if pin.waveform), None),
            pins=pins,
            chip=None if all(led.presets for led in self._netlist.leds) else chip,
            assumes=list(dict.fromkeys(assumes or self._netlist.assumptions)),
        )

    def _findings(
        self, kind: type[Obligation], domain: Domain, pins: Sequence[WatchedPin], chip: Chip
    ) -> list[tuple[Obligation, Counterexample | str]]:
        if self._picks_chip:
            pins = [replace(pin, led=pin.led.for_chip(chip)) for pin in pins]
        horizon = 0 if self._netlist.takes_timing else HORIZON

        deadline = self._deadline
        if kind is RestedObligation:  # The verdict is known already.
            deadline = min(deadline, time.monotonic() + _SECOND_LOOK_SECONDS)

        def strategy(
            bench: Testbench, early: DomainProver | None = None, skipped: int = 0
        ) -> DomainProver:
            obligations = [kind(bench.domain, pin, chip, horizon) for pin in pins]
            return DomainProver(bench, obligations, self._uses[domain], deadline, early, skipped)

        if ahead := self._fast_forwarded.get(domain):
            return list(strategy(self._benches[domain], strategy(ahead[0]), ahead[1]).findings())
        return list(strategy(self._benches[domain]).findings())

    def _pin_proof(self, obligation: Obligation, finding: Counterexample | str) -> PinProof:
        led, clock = obligation.pin.led, obligation.domain.clock
        rate, tolerance = float(clock.hertz), float(clock.tolerance)
        proof = PinProof(obligation.verdict, "", led.order, led.inverted, rate, tolerance)
        proof = replace(proof, presets=led.preset_names)
        if isinstance(finding, str) and obligation.verdict is Verdict.PROVED:
            return _with_periods(replace(proof, witness=obligation.witness), obligation)
        if isinstance(finding, str):
            return replace(proof, reason=finding)
        # Only a design with fixed counts gets a second look, since that takes as long as a proof.
        if finding.cause is Cause.START and not (self._netlist.takes_timing or led.presets):
            end = min(self._deadline, time.monotonic() + _SECOND_LOOK_SECONDS)
            [(lenient, later)] = self._findings(
                RestedObligation, obligation.domain, [obligation.pin], obligation.limits.chip
            )
            if isinstance(later, Counterexample):
                text = f"{later.text}. It also starts to send without a full reset of the LEDs"
                cause = Cause.PULSE if later.cause is Cause.START else later.cause
                finding = replace(later, text=text, cause=cause)
            elif lenient.is_safe:
                proof = _with_periods(proof, lenient)
                if finding.fails_from_a_file and not proof.periods:
                    text = f"{finding.text}. It never rests for a full reset later on, either"
                    finding = replace(finding, text=text, cause=Cause.PULSE)
            elif isinstance(later, str) and later:
                if time.monotonic() > end:
                    later = f"only {_SECOND_LOOK_SECONDS} s are spent on that"
                text = f"{finding.text}. What follows that start is undecided, since {later}"
                finding = replace(finding, text=text)
        sentences = [finding.text]
        if finding.cause is Cause.PULSE and finding.report is not None:
            sentences += finding.report.other_fits(any_chip=self._picks_chip)
        return replace(
            proof,
            verdict=Verdict.COUNTEREXAMPLE,
            reason=". ".join(sentence.removesuffix(".") for sentence in sentences),
            waveform=finding.waveform,
            inputs=finding.inputs,
            input_waveforms=finding.lines,
            cause=finding.cause,
        )


def _fails_after_its_start(pin: PinProof) -> bool:
    """A pin that is wrong only at its start has its periods, and so fits the chip."""
    return pin.waveform is not None and not pin.periods


def _with_periods(proof: PinProof, obligation: Obligation) -> PinProof:
    glitches = [_GLITCHES] if len(obligation.domain.aig.support(obligation.pin.literal)) > 1 else []
    if obligation.pin.led.presets or (line := every_length(obligation)) is None:
        return replace(proof, warnings=glitches)
    led = obligation.pin.led
    report = replace(led, clock=None).judged(line, obligation.limits.chip)
    periods = {
        key: (stats.min, None if key == "reset" else stats.max)
        for key, stats in report.periods.items()
        if stats.min is not None
    }
    pulse = longest_pulse(obligation)
    suits = [
        chip.name
        for chip in fitting(led, line, list(chips.ALL))
        if pulse <= (replace(obligation.limits, chip=chip).most(chip.t1h) or pulse)
    ]
    return replace(proof, periods=periods, suits=suits, warnings=[*report.warnings, *glitches])


def ranked(led: LedPin, line: Waveform | None) -> list[Chip]:
    """Returns the chip that fits `line` best, and then any others that it fits."""
    if line is None:
        return list(chips.FULL_SPEED)
    line = replace(line, from_power_on=False)
    best = led.judged(line, None).chip
    others = (led.for_chip(chip).judged(line, chip) for chip in chips.FULL_SPEED if chip != best)
    return [best, *(one.chip for one in others if one.is_in_tolerance and may_go_unnamed(one))]


def fitting(led: LedPin, line: Waveform, candidates: list[Chip]) -> list[Chip]:
    return [chip for chip in candidates if led.for_chip(chip).judged(line, chip).is_in_tolerance]
