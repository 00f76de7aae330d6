"""This reads what a signal's name says about whether it is an LED pin."""

import re
from collections.abc import Callable, Sequence
from enum import IntEnum

from ws2812.arguments import InputError, argument, closest_name

_OF_THESE_LEDS = re.compile(r"ws28\d\d|sk68\d\d|neo_?pix|npx|strip|\bd_?out\d*\b|(?<=_)dout")
_OF_A_PIN = re.compile(r"(led|pixel|rgb|din|do|lane|pad|pin|gpio|out|output|o|data|line|uni)s?")
# Any bus inside a design may be called so.
_OF_A_BUS = {"out", "output", "o", "data", "line", "do", "din"}
_OF_OTHER_THINGS = re.compile(
    r"\w*clk|clock|sck|scl|sda|mosi|miso|copi|cipo|cs|csn|ss|tx|txd|rx|rxd|uart|spi|i2c|pwm|"
    r"[hv]?sync|state|fsm|count|counter|cnt|timer|div|phase|tick|valid|ready|busy|done|wait|flag|"
    r"stb|req|request|ack|en|enable|load|addr|address|adr|index|idx|next|rst|reset"
)


class Hint(IntEnum):
    SOMETHING_ELSE = -1
    NONE = 0
    A_PIN = 1
    THESE_LEDS = 2


def own_name(path: str) -> str:
    return re.sub(r"\[-?\d+\]", "", path.rpartition(".")[2])


def hint(path: str) -> Hint:
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", own_name(path)).lower()
    words = [word.rstrip("0123456789") for word in re.findall(r"[a-z][a-z0-9]*", name)]
    if any(map(_OF_OTHER_THINGS.fullmatch, words)):
        return Hint.SOMETHING_ELSE
    # In a flat dump, every signal of a core may start with that core's name.
    marks = list(_OF_THESE_LEDS.finditer(name))
    after = re.findall(r"_([a-z]{2,})", name[marks[-1].end() :]) if marks else []
    if marks and (not after or _OF_A_PIN.fullmatch(after[0])) and len(after) < 2:
        return Hint.THESE_LEDS
    if path.endswith("]"):
        words = [word for word in words if word not in _OF_A_BUS]
    return Hint.A_PIN if any(map(_OF_A_PIN.fullmatch, words)) else Hint.NONE


def is_a_pad(path: str) -> bool:
    return own_name(path).lower().endswith(("pad", "pin"))


def are_siblings(one: str, other: str) -> bool:
    """Tells whether two names in one scope differ only by a number or by a last letter."""

    def stem(path: str) -> str:
        return (
            path.rpartition(".")[0] + "." + re.sub(r"\d+|_[a-zA-Z]$", "#", path.rpartition(".")[2])
        )

    return stem(one) == stem(other)


def is_generated(path: str) -> bool:
    """Tells whether a synthesis tool has named a wire, which is then no pin."""
    return bool(re.search(r"\$|\b_\d+_\b", path))


def find_led_outputs(
    outputs: Sequence[str], named: Sequence[str], *clues: Callable[[], list[str]]
) -> list[str]:
    """Picks a design's LED pins among the names of its `outputs`, for every kind of design.

    Those that the user has `named` come first, and the name of a bus or a resource stands for all
    its bits. Otherwise the first of the `clues` that points to any pin decides. With no clue, the
    pin is `dout`, or the only output.
    """

    def bits_of(whole: str) -> list[str]:
        return [name for name in outputs if re.match(rf"{re.escape(whole)}($|[:.\[])", name)]

    found, wholes = [], [*(name.partition("[")[0] for name in outputs), *outputs]
    for typed in named:
        found += bits_of(typed) or bits_of(closest_name(typed, wholes, "output"))
    for clue in clues:
        found = found or clue()
    found = found or [name for name in outputs if name == "dout" or len(outputs) == 1]
    if not found:
        raise InputError(
            f"the design has no pin named dout; its outputs are {', '.join(outputs) or 'none'}. "
            f"Name the LED pin with {argument('leds')}"
        )
    return list(dict.fromkeys(found))
