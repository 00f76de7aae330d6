"""A proof, as text and as JSON."""

from pathlib import Path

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
        "chip": proof.chip and proof.chip.name,
        "assumes": proof.assumes,
        "covered": proof.covered,
        "uncovered": {name: with_flags(reason) for name, reason in proof.uncovered.items()},
        "pins": {name: _pin_json(pin) for name, pin in proof.pins.items()},
    }


def _pin_json(pin: PinProof) -> Json:
    facts = {key: value for key, value in vars(pin).items() if "waveform" not in key}
    inputs = {name: changes[:_LISTED_CHANGES] for name, changes in pin.inputs.items()}
    return facts | {"reason": with_flags(pin.reason), "inputs": inputs}


def say_proof(proof: Proof) -> None:
    chip = proof.chip and proof.chip.name
    alike: dict[tuple[Verdict, str], list[str]] = {}
    for name, pin in proof.pins.items():
        clock = f" at {hertz(pin.clock, pin.tolerance or 0)}" if pin.clock else ""
        inverted = ", inverted" if pin.inverted else ""
        how = f" ({pin.order}{inverted}{clock})" if pin.order else ""
        alike.setdefault((pin.verdict, f"{how}: {with_flags(pin.reason)}"), []).append(name)
    for (verdict, text), names in alike.items():
        if verdict is Verdict.PROVED:
            text += (
                f"in the synthesised netlist, for all time and any inputs, every high and low is "
                f"inside the windows of {chip} or is a full reset, and frames are whole pixels"
            )
        say(f"{verdict.capitalize()} for {listed(names)}{text}.", style_of(verdict))
    if any(pin.verdict is Verdict.PROVED for pin in proof.pins.values()):
        say("The proof assumes:")
        for sentence in proof.assumes:
            say(f"  {sentence}")


def write_counterexample(path: Path, proof: Proof) -> Path | None:
    """The first one's pin and inputs, if there is one."""
    from ws2812_sim import write_vcd

    for pin in proof.pins.values():
        if pin.waveform:
            write_vcd(path, [pin.waveform, *pin.input_waveforms])
            return path
    return None
