"""The one place where a pin is called proved."""

from collections.abc import Sequence
from dataclasses import replace

from ws2812 import Chip
from ws2812_sim.verdict import Verdict

from .domain import Domain, Pin
from .model import Hints, Model
from .monitor import Limits, Rules, monitor_of
from .witness import FrameReader, Toggles, Witness, run_from_power_on


class Claim:
    """That `pin` always keeps to the windows of `chip`, and that it can light the LEDs.

    If the pin has presets, their windows and pixel sizes take the place of those of `chip`.

    For the first, a search of a `model` must find no fault. For the second,
    `check_for_witnesses` must have seen the pin send a whole frame, and then rest.
    """

    def __init__(self, domain: Domain, pin: Pin, chip: Chip, horizon: int = 0) -> None:
        self.domain, self.pin = domain, pin
        self.choices = tuple(
            Limits(one, domain.clock.hertz, domain.clock.tolerance, horizon)
            for one in pin.led.presets or [replace(chip, order=pin.led.order)]
        )
        self.monitor = monitor_of(Rules, self.choices)
        self.hints: Hints | None = None
        self.last_model: Model | None = None
        self._witness: Witness | None = None

    @property
    def limits(self) -> Limits:
        """The choice that rests longest. No verdict rests on this."""
        return max(self.choices, key=lambda limits: limits.full_reset)

    def model(self, hints: Hints) -> Model:
        self.last_model = Model(self.domain, self.pin.literal, self.monitor, hints)
        self.hints = hints
        return self.last_model

    @property
    def is_safe(self) -> bool:
        return self.last_model is not None and self.last_model.is_safe

    @property
    def witness(self) -> Witness | None:
        return self._witness

    @property
    def verdict(self) -> Verdict:
        return Verdict.PROVED if self.is_safe and self._witness else Verdict.UNDECIDED

    @property
    def assumes(self) -> list[str]:
        resets = [
            f"The input {name} is a reset, so it may cut a pulse or a frame short."
            for name in (self.hints.resets if self.hints else ())
        ]
        doubts = [
            f"A signal that is not known does not keep the pins from sending: {reason}."
            for reason in self.domain.unknown_behind(self.pin)
        ]
        presets = []
        if self.pin.led.presets:
            presets.append("Whoever picks a preset picks the one for the strip that is connected.")
        return [*self.domain.assumes, *resets, *presets, *doubts]


def check_for_witnesses(
    claim: Claim, others: Sequence[Claim], toggles: Toggles, cycles: int, deadline: float
) -> list[Claim]:
    """Runs the whole netlist until `claim` has a witness, or for `cycles`.

    The `others` of its domain get theirs too, if they send one meanwhile. It returns the claims
    whose pins were high, which is only for the guidance.
    """
    domain = claim.domain
    waiting = (one for one in (claim, *others) if one.domain is domain and not one.witness)
    readers = {one: FrameReader(domain, one.choices) for one in waiting}
    for outputs in run_from_power_on(domain, toggles, cycles, deadline):
        resets = outputs[:, len(domain.pins) :]
        for one, reader in readers.items():
            if not one.witness:
                one._witness = reader.read(outputs[:, domain.column(one.pin)], resets)
        if claim.witness:
            break
    return [one for one, reader in readers.items() if reader.was_high]
