"""What a signal's name says."""

import re
from enum import IntEnum

_OF_THESE_LEDS = re.compile(r"ws28\d\d|sk68\d\d|neo_?pix|npx|strip|\bd_?out\d*\b|(?<=_)dout")
_OF_A_PIN = re.compile(r"(led|pixel|rgb|din|do|lane|pad|pin|gpio|out|output|o|data|line|uni)s?")
# Any bus inside a design may be called so.
_OF_A_BUS = {"out", "output", "o", "data", "line", "do", "din"}
_OF_OTHER_THINGS = re.compile(
    r"\w*clk|clock|sck|scl|sda|mosi|miso|copi|cipo|cs|csn|ss|tx|txd|rx|rxd|uart|spi|i2c|pwm|"
    r"[hv]?sync|state|fsm|count|counter|cnt|timer|div|phase|tick|valid|ready|busy|done|wait|flag|"
    r"stb|req|request|ack|en|enable|load|addr|address|adr|index|idx|rst|reset"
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
    """Bits of one vector, or names in one scope that differ in a number or a last letter."""

    def stem(path: str) -> str:
        return (
            path.rpartition(".")[0] + "." + re.sub(r"\d+|_[a-zA-Z]$", "#", path.rpartition(".")[2])
        )

    return stem(one) == stem(other)


def is_generated(path: str) -> bool:
    """Wires that a synthesis tool has named are never pins."""
    return bool(re.search(r"\$|\b_\d+_\b", path))
