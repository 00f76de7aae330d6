"""This prints a proof, as text or as JSON."""

from ws2812.chip import PERIODS
from ws2812.units import duration, hertz
from ws2812_boards import Netlist, Proof
from ws2812_proof.prover import HORIZON, PinProof
from ws2812_proof.replay.counterexample import Cause
from ws2812_sim import Verdict

from .terminal import Json, listed, say, style_of, table

_LISTED_CHANGES = 100
_CURES = {
    Cause.START: "That is a fault of its start: LEDs may show its first frame wrongly. Have it "
    "keep the pin low for a full reset after power-on, and after its own reset.",
    Cause.INPUTS: "That takes an input which changes at the wrong moment. Make the design safe "
    "against that, or state what never changes with --hold NAME=VALUE.",
    Cause.RESET: "That takes the design's reset. If that is only ever asserted at power-on, state "
    "its other level with --hold.",
}


def proof_json(proof: Proof) -> Json:
    return {
        "verdict": proof.verdict,
        "chip": proof.chip and proof.chip.name,
        "assumes": proof.assumes,
        "covered": proof.covered,
        "uncovered": proof.uncovered,
        "pins": {name: _pin_json(pin) for name, pin in proof.pins.items()},
    }


def _pin_json(pin: PinProof) -> Json:
    facts = {key: value for key, value in vars(pin).items() if "waveform" not in key}
    inputs = {name: changes[:_LISTED_CHANGES] for name, changes in pin.inputs.items()}
    witness = pin.witness and {"wire": pin.witness.wire.hex(), "end": pin.witness.end}
    return facts | {"reason": pin.reason, "inputs": inputs, "witness": witness}


def say_proof(proof: Proof, netlist: Netlist, *, is_best_fit: bool) -> None:
    chip = proof.chip.name if proof.chip else None
    if is_best_fit:
        say(f"Against {chip}, the best fit. --chip names another.", "bold")
    alike: dict[tuple[Verdict, str], list[str]] = {}
    for name, pin in proof.pins.items():
        clock = f" at {hertz(pin.clock, pin.tolerance or 0)}" if pin.clock else ""
        inverted = ", inverted" if pin.inverted else ""
        order = " or ".join(pin.presets) or pin.order
        how = f" ({order}{inverted}{clock})" if order else ""
        said = _what_is_proved(pin, chip) if pin.verdict is Verdict.PROVED else pin.reason
        alike.setdefault((pin.verdict, f"{how}: {said}"), []).append(name)
    for (verdict, text), names in alike.items():
        say(f"{verdict.capitalize()} for {listed(names)}{text}.", style_of(verdict))
    for cause in dict.fromkeys(pin.cause for pin in proof.pins.values()):
        if cause in _CURES:
            names = [name for name, pin in proof.pins.items() if pin.cause == cause]
            say(f"{listed(names)}: " * (len(proof.pins) > 1) + _CURES[cause])
    if witnesses := [pin.witness for pin in proof.pins.values() if pin.witness]:
        who = "It" if len(proof.pins) == 1 else "Each pin that is proved"
        when = duration(1e9 * max(witness.end for witness in witnesses))
        say(f"{who} was seen to send a whole frame by {when}, and then to rest.")
    # Our own cores have their counts in a table already.
    for name, pin in proof.pins.items():
        if pin.periods and not netlist.takes_timing:
            _say_periods(name, pin, proof)
    is_proved = any(pin.verdict is Verdict.PROVED for pin in proof.pins.values())
    if is_proved or netlist.assumptions:
        say("The proof assumes:")
        for sentence in proof.assumes:
            say(f"  {sentence}")


def _what_is_proved(pin: PinProof, chip: str | None) -> str:
    always = "in the synthesised netlist, for all time and any inputs"
    if pin.presets:
        return (
            f"{always}, each frame has the windows and the whole pixels of one preset, and that "
            f"preset's full reset on both sides"
        )
    return (
        f"{always}, every high and low is inside the windows of {chip} or is a full reset, and "
        f"frames are whole pixels"
    )


def _say_periods(name: str, pin: PinProof, proof: Proof) -> None:
    if pin.cause:
        say(f"From a full reset of the LEDs up to any reset of its own, {name} is always right.")
    rows = [
        [
            PERIODS[key],
            str(getattr(proof.chip, key)),
            duration(least) + (" or more" if key == "reset" and least >= HORIZON else ""),
            duration(most) if most else "-",
        ]
        for key, (least, most) in pin.periods.items()
    ]
    table(["Period", "Window", "Shortest", "Longest"], rows, right=(2, 3))
    say(f"{name} suits: {', '.join(pin.suits) or 'no chip of the catalogue'}")
    for warning in pin.warnings:
        say(f"Warning for {name}: {warning}", "yellow")
