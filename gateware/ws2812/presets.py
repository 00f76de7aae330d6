"""A core can switch between presets of a chip and a colour order. This does not load Amaranth."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from . import chips
from .arguments import InputError, argument
from .chip import Chip, TimingError
from .timing import Timing, expect_timing
from .units import hertz

MAX_PRESETS = 8
#: The width of the input that picks one.
PRESET_BITS = 3

#: A chip, its name or a `Timing` for it, perhaps with a colour order.
PresetLike = str | Chip | Timing | tuple[str | Chip | Timing, str]


@dataclass(frozen=True)
class Preset:
    timing: Timing
    order: str

    @property
    def pixel_bits(self) -> int:
        return self.timing.chip.pixel_bits(self.order)

    def __str__(self) -> str:
        return f"{self.timing.chip.name}:{self.order}"


Presets = tuple[Preset, ...]


def presets_for(timing: Timing, given: Sequence[PresetLike] | None, order: object) -> Presets:
    """Returns the `given` presets, if there are any, at the clock of `timing`."""
    expect_timing(timing)
    if given is None:
        return ()
    if isinstance(given, str) or not isinstance(given, Sequence):
        raise TypeError(f"presets must be a list, like ['ws2812b', 'ws2811:RGB'], not {given!r}")
    if order is not None:
        raise InputError(
            f"each preset has its own colour order, so {argument('order')} does not apply"
        )
    if not 1 <= len(given) <= MAX_PRESETS:
        raise InputError(f"a core takes from 1 to {MAX_PRESETS} presets, not {len(given)}")
    presets = tuple(_preset(timing, one, number) for number, one in enumerate(given))
    _require_a_match(presets)
    # Any preset may follow any other, so each rests for the longest reset of all.
    longest = max(preset.timing.reset for preset in presets)
    return tuple(Preset(replace(one.timing, reset=longest), one.order) for one in presets)


def widest_order(presets: Presets) -> str:
    """Returns an order with every channel that any of the presets sends."""
    return max((preset.order for preset in presets), key=len)


def identifiers(presets: Presets) -> list[str]:
    """Returns the presets' names for a C header, with the order where two share a chip."""
    names = [_identifier(preset.timing.chip.name) for preset in presets]
    return [
        f"{name}_{preset.order}" if names.count(name) > 1 else name
        for name, preset in zip(names, presets, strict=True)
    ]


@contextmanager
def named_errors(number: int, name: object) -> Iterator[None]:
    """Says which preset an error is about."""
    try:
        yield
    except InputError as error:
        kind = TimingError if isinstance(error, TimingError) else InputError
        raise kind(f"preset {number} ({name}): {error}") from None


def _identifier(name: str) -> str:
    return re.sub(r"[^A-Z0-9]+", "_", name.upper()).strip("_")


def _preset(timing: Timing, given: PresetLike, number: int) -> Preset:
    chip: object = given
    order = None
    if isinstance(given, tuple) and len(given) == 2:
        chip, order = given
    elif isinstance(given, str) and ":" in given:
        chip, _, order = given.rpartition(":")
    name = chip.chip.name if isinstance(chip, Timing) else getattr(chip, "name", chip)
    with named_errors(number, name):
        own = _timing_of(chip, timing)
        return Preset(own, own.chip.order_for(order))


def _timing_of(chip: object, timing: Timing) -> Timing:
    if isinstance(chip, str):
        chip = chips.find(chip)
    if isinstance(chip, Chip):
        return Timing.solve(timing.clock, chip, tolerance=timing.tolerance)
    if not isinstance(chip, Timing):
        raise TypeError(f"a preset is a Chip, its name or a Timing, not {chip!r:.60}")
    if chip.clock != timing.clock:
        raise InputError(f"it is for {hertz(chip.clock)}, and the core for {hertz(timing.clock)}")
    return chip


def _require_a_match(presets: Presets) -> None:
    names = identifiers(presets)
    for number, preset in enumerate(presets):
        bits, usual = (one.timing.chip.channel_bits for one in (preset, presets[0]))
        if bits != usual:
            raise InputError(
                f"the presets {presets[0]} and {preset} cannot share a core: one has {usual} bits "
                f"a channel, and the other {bits}"
            )
        if (first := names.index(names[number])) != number:
            raise InputError(f"the presets {first} and {number} are both {preset}")
