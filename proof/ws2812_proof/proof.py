"""Proves a netlist's LED pins, and gives the results that users see.

A pin is proved if, for all time and any inputs, each period is inside its window and frames are
whole pixels, and if one run shows it sending a frame and then resting.
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ws2812 import Chip, chips
from ws2812.arguments import count
from ws2812_sim import Waveform
from ws2812_sim.checking.checker import limits_its_lows
from ws2812_sim.netlists.inputs import Settings, Stimulus
from ws2812_sim.netlists.netlist import STRAY, Netlist
from ws2812_sim.progress import ticking
from ws2812_sim.verdict import Verdict, worst

from .guidance.fitting import fitting, ranked
from .guidance.head_start import head_start
from .guidance.monitors import LenientClaim
from .guidance.scenarios import Usage, first_frames
from .guidance.strategy import Strategy
from .replay.bench import Bench
from .replay.counterexample import Cause, Counterexample
from .replay.periods import every_length, longest_pulse
from .trusted.claim import Claim
from .trusted.domain import Domain, Pin
from .trusted.reading import Reading
from .trusted.witness import Witness

SECONDS = 1200
_SECOND_LOOK_SECONDS = 20
#: ns. The resets of a user's module are measured up to the longest that any chip needs.
HORIZON = int(max(chip.reset.min for chip in chips.ALL))

_GLITCHES = "It comes out of gates, which may glitch in ways that no proof sees. Add a register."


@dataclass(frozen=True)
class PinProof:
    """`verdict` is "proved", "counterexample" or "undecided"; for the last two, `reason` says why.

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

    def __bool__(self) -> bool:
        return bool(self.verdict)


@dataclass(frozen=True)
class Proof:
    """`verdict` is "proved" only if that of each of `pins` is; else the worst of theirs.

    It is true only if it is proved, so `assert prove(...)` works.

    The `covered` pins are proved or refuted, and `uncovered` says why each other one is undecided.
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
        """Whether all of the design's pins are."""
        return self.verdict == Verdict.PROVED and not self.uncovered

    def __bool__(self) -> bool:
        return self.proved


def prove_netlist(
    netlist: Netlist,
    synthesised: str,
    chip: Chip | None,
    seconds: int,
    inputs: Settings | None,
    hold: Mapping[str, int] | None = None,
) -> Proof:
    """With no `chip`, it is for the one that fits best."""
    deadline = time.monotonic() + count(seconds, "the seconds to search for", 1, 10**6)
    settings = netlist.stimulus(inputs)
    with ticking("Reading the synthesised netlist"):
        reading = Reading(netlist, synthesised, netlist.held(hold))
    attempt = _Attempt(netlist, reading, settings, deadline, picks_chip=chip is None)
    return attempt.proof(chip) if chip else attempt.best_proof()


class _Attempt:
    def __init__(
        self,
        netlist: Netlist,
        reading: Reading,
        settings: Stimulus,
        deadline: float,
        *,
        picks_chip: bool,
    ) -> None:
        self._netlist, self._reading = netlist, reading
        self._deadline, self._picks_chip = deadline, picks_chip
        self._benches = {domain: Bench(domain, netlist.inputs) for domain in reading.domains}
        self._usages = {
            domain: Usage.of(netlist, bench, settings) for domain, bench in self._benches.items()
        }
        # Our own cores hide any long wait behind their `valid`.
        self._head_starts = {
            domain: head_start(bench, self._usages[domain])
            for domain, bench in self._benches.items()
            if not domain.pins[0].led.has_a_core
        }

    def best_proof(self) -> Proof:
        """A counterexample rules out each chip that it does not fit."""
        candidates = list(chips.FULL_SPEED)
        for domain in self._reading.domains[:1]:
            bench, _ = self._head_starts.get(domain) or (self._benches[domain], 0)
            line = first_frames(bench, self._usages[domain])
            candidates = ranked(domain.pins[0].led, line)
        refuted: list[Proof] = []
        while candidates:
            proof = self.proof(chip := candidates.pop(0))
            wrong = [pin for pin in proof.pins.values() if pin.waveform and not pin.periods]
            if not wrong:
                return (
                    proof if proof.verdict is not Verdict.UNDECIDED or not refuted else refuted[-1]
                )
            if not refuted or limits_its_lows(chip):
                refuted.append(proof)
            for led in (pin.led for domain in self._reading.domains for pin in domain.pins):
                pin = proof.pins[led.name]
                if pin.waveform and not pin.periods:
                    line = replace(pin.waveform, from_power_on=pin.cause is Cause.START)
                    candidates = fitting(led, line, candidates)
        return refuted[-1]

    def proof(self, chip: Chip) -> Proof:
        # Every pin is undecided until its claim says otherwise.
        pins, assumes = dict[str, PinProof](), list[str]()
        for led in self._netlist.leds:
            reason = self._reading.undecided.get(led.name, "")
            pins[led.name] = PinProof(
                Verdict.UNDECIDED, reason, led.order, led.inverted, None, None
            )
        for name in self._netlist.strays:
            pins[name] = PinProof(Verdict.UNDECIDED, STRAY, "", False, None, None)

        for domain in self._reading.domains:
            for claim, finding in self._findings(Claim, domain, domain.pins, chip):
                pins[claim.pin.led.name] = self._pin_proof(claim, finding)
                assumes += claim.assumes

        undecided = {name: pin for name, pin in pins.items() if pin.verdict is Verdict.UNDECIDED}
        return Proof(
            verdict=worst(pin.verdict for pin in pins.values()),
            covered=[name for name in pins if name not in undecided],
            uncovered={name: pin.reason for name, pin in undecided.items()},
            waveform=next((pin.waveform for pin in pins.values() if pin.waveform), None),
            pins=pins,
            chip=None if all(led.presets for led in self._netlist.leds) else chip,
            assumes=list(dict.fromkeys(assumes or self._netlist.guesses)),
        )

    def _findings(
        self, kind: type[Claim], domain: Domain, pins: Sequence[Pin], chip: Chip
    ) -> list[tuple[Claim, Counterexample | str]]:
        if self._picks_chip:
            pins = [replace(pin, led=pin.led.for_chip(chip)) for pin in pins]
        horizon = HORIZON if self._netlist.guesses else 0

        deadline = self._deadline
        if kind is LenientClaim:  # The verdict is known already.
            deadline = min(deadline, time.monotonic() + _SECOND_LOOK_SECONDS)

        def strategy(bench: Bench, early: Strategy | None = None, skipped: int = 0) -> Strategy:
            claims = [kind(bench.domain, pin, chip, horizon) for pin in pins]
            return Strategy(bench, claims, self._usages[domain], deadline, early, skipped)

        if ahead := self._head_starts.get(domain):
            return list(strategy(self._benches[domain], strategy(ahead[0]), ahead[1]).findings())
        return list(strategy(self._benches[domain]).findings())

    def _pin_proof(self, claim: Claim, finding: Counterexample | str) -> PinProof:
        led, clock = claim.pin.led, claim.domain.clock
        rate, tolerance = float(clock.hertz), float(clock.tolerance)
        proof = PinProof(claim.verdict, "", led.order, led.inverted, rate, tolerance)
        proof = replace(proof, presets=led.preset_names)
        if isinstance(finding, str) and claim.verdict is Verdict.PROVED:
            return _with_periods(replace(proof, witness=claim.witness), claim)
        if isinstance(finding, str):
            return replace(proof, reason=finding)
        # Only a user's module gets a second look, since that takes as long as a proof.
        if finding.cause is Cause.START and self._netlist.guesses and not led.presets:
            end = min(self._deadline, time.monotonic() + _SECOND_LOOK_SECONDS)
            [(lenient, later)] = self._findings(
                LenientClaim, claim.domain, [claim.pin], claim.limits.chip
            )
            if isinstance(later, Counterexample):
                text = f"{later.text}. It also starts to send without a full reset of the LEDs"
                cause = Cause.PULSE if later.cause is Cause.START else later.cause
                finding = replace(later, text=text, cause=cause)
            elif lenient.is_safe:
                proof = _with_periods(proof, lenient)
                if finding.is_in_a_file and not proof.periods:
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


def _with_periods(proof: PinProof, claim: Claim) -> PinProof:
    if claim.pin.led.presets or (line := every_length(claim)) is None:
        return proof
    led = claim.pin.led
    report = replace(led, clock=None).judged(line, claim.limits.chip)
    periods = {
        key: (stats.min, None if key == "reset" else stats.max)
        for key, stats in report.periods.items()
        if stats.min is not None
    }
    glitches = [_GLITCHES] if len(claim.domain.gates.leaves(claim.pin.literal)) > 1 else []
    pulse = longest_pulse(claim)
    suits = [
        chip.name
        for chip in fitting(led, line, list(chips.ALL))
        if pulse <= (replace(claim.limits, chip=chip).most(chip.t1h) or pulse)
    ]
    return replace(proof, periods=periods, suits=suits, warnings=[*report.warnings, *glitches])
