"""Where the self-test's members go on a board, unless the user has said."""

from collections.abc import Mapping, Sequence

from ...hardware.board import Board
from ...hardware.pins import PinMap

_OWN_LEDS = ("led:0", "rgb_led:0.g")


def usual_pins(
    board: Board,
    resources: Mapping[str, Sequence[str]],
    lanes: Sequence[str],
    given: Mapping[str, str],
) -> tuple[dict[str, str], list[str]]:
    """With warnings. `resources` has the package pins of each, by its name."""
    pin_map, pins, warnings = PinMap(board), dict(given), list[str]()
    taken = set[str]()
    for typed in (*lanes, *given.values()):
        taken.update(resources.get(typed.strip().lower()) or [pin_map.find(typed).package])
    # The first free pin is the strip's, unless that has been given one.
    free = [pin for pin in pin_map.free() if pin.package not in taken][0 if lanes else 1 :]

    if "din" not in pins and (readable := next(filter(pin_map.can_read, free), None)):
        free.remove(readable)
        pins["din"] = readable.connector or readable.package
    uart = [pin for name, pin in pin_map.uart().items() if name == "tx"]
    senders = [pin for pin in (*uart, *free) if pin.package not in taken]
    if "tx" not in pins and senders:
        taken.add(senders[0].package)
        pins["tx"] = senders[0].connector or senders[0].package
    lamps = [name for name in _OWN_LEDS if name in resources and taken.isdisjoint(resources[name])]
    if lamps and not board.bare_leds:
        pins.setdefault("alive", lamps[0])

    for member, loss in (("din", "count the LEDs"), ("tx", "print"), ("alive", "blink")):
        if member not in pins:
            warnings.append(f"{board.name} has no fit pin left for {member}, so it cannot {loss}.")
    if board.tolerance:
        warnings.append(
            f"The oscillator of {board.name} may be off by {board.tolerance * 100} %, which can "
            f"garble the text. Try baud rates near 115200."
        )
    return pins, warnings
