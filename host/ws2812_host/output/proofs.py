"""A proof, as text and as JSON."""

from ws2812.units import hertz
from ws2812_boards import Proof
from ws2812_proof.proof import PinProof
from ws2812_sim import Verdict

from ..failures import with_flags
from .terminal import Json, listed, say, style_of

_LISTED_CHANGES = 100


def proof_json(proof: Proof) -> Json:
    return {
        "verdict": proof.verdict,
        "covered": proof.covered,
        "uncovered": {name: with_flags(reason) for name, reason in proof.uncovered.items()},
        "pins": {name: _pin_json(pin) for name, pin in proof.pins.items()},
    }


def _pin_json(pin: PinProof) -> Json:
    facts = {key: value for key, value in vars(pin).items() if key != "waveform"}
    inputs = {name: changes[:_LISTED_CHANGES] for name, changes in pin.inputs.items()}
    return facts | {"reason": with_flags(pin.reason), "inputs": inputs}


def say_proof(proof: Proof, chip: str) -> None:
    alike: dict[tuple[Verdict, str], list[str]] = {}
    for name, pin in proof.pins.items():
        clock = f" at {hertz(pin.clock, pin.tolerance or 0)}" if pin.clock else ""
        how = f" ({pin.order}{', inverted' * pin.inverted}{clock})" if pin.order else ""
        alike.setdefault((pin.verdict, f"{how}: {with_flags(pin.reason)}"), []).append(name)
    for (verdict, text), names in alike.items():
        if verdict is Verdict.PROVED:
            text += (
                f"in the synthesised netlist, for all time and any inputs, every high and low is "
                f"inside the windows of {chip} or is a full reset, and frames are whole pixels"
            )
        say(f"{verdict.capitalize()} for {listed(names)}{text}.", style_of(verdict))
