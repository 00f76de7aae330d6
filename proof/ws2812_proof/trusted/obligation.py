"""This is the one place where a pin is called proved."""

from collections.abc import Sequence
from dataclasses import replace

from ws2812 import Chip
from ws2812_sim.verdict import Verdict

from .domain import Domain, WatchedPin
from .model import Abstraction, AbstractModel
from .monitor import CycleLimits, TimingMonitor, monitor_of
from .witness import FrameReader, Toggles, Witness, run_from_power_on


class Obligation:
    """An obligation is what must be shown of one `pin`: a safety property, and a cover.

    The pin is safe once a search of a `model` has found no violation of the windows of `chip`, or
    of the pin's presets if it has any. It is covered once `check_for_witnesses` has seen it send a
    whole frame and then rest. A low is measured for at least `horizon` ns, which only reports use.
    """

    def __init__(self, domain: Domain, pin: WatchedPin, chip: Chip, horizon: int = 0) -> None:
        self.domain, self.pin = domain, pin
        self.choices = tuple(
            CycleLimits(one, domain.clock.hertz, domain.clock.tolerance, horizon)
            for one in pin.led.presets or [replace(chip, order=pin.led.order)]
        )
        self.monitor = monitor_of(TimingMonitor, self.choices)
        self.abstraction: Abstraction | None = None
        self.last_model: AbstractModel | None = None
        self._witness: Witness | None = None

    @property
    def limits(self) -> CycleLimits:
        """These are the limits of the choice that rests longest. No verdict depends on them."""
        return max(self.choices, key=lambda limits: limits.full_reset)

    def model(self, abstraction: Abstraction) -> AbstractModel:
        self.last_model = AbstractModel(self.domain, self.pin.literal, self.monitor, abstraction)
        self.abstraction = abstraction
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
            for name in (self.abstraction.resets if self.abstraction else ())
        ]
        doubts = [
            f"A signal that is not known does not keep the pins from sending: {reason}."
            for reason in self.domain.unknowns_in_cone(self.pin)
        ]
        presets = []
        if self.pin.led.presets:
            presets.append("Whoever picks a preset picks the one for the strip that is connected.")
        return [*self.domain.assumes, *resets, *presets, *doubts]


def check_for_witnesses(
    obligation: Obligation,
    others: Sequence[Obligation],
    toggles: Toggles,
    cycles: int,
    deadline: float,
) -> list[Obligation]:
    """Runs the whole netlist until `obligation` has a witness, or for `cycles`.

    The `others` of its domain get theirs too, if they send one meanwhile. It returns those
    whose pins were high, which is only for the guidance.
    """
    domain = obligation.domain
    waiting = (one for one in (obligation, *others) if one.domain is domain and not one.witness)
    readers = {one: FrameReader(domain, one.choices) for one in waiting}
    for outputs in run_from_power_on(domain, toggles, cycles, deadline):
        resets = outputs[:, len(domain.pins) :]
        for one, reader in readers.items():
            if not one.witness:
                one._witness = reader.read(outputs[:, domain.column(one.pin)], resets)
        if obligation.witness:
            break
    return [one for one, reader in readers.items() if reader.was_high]
