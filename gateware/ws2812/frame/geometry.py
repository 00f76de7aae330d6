"""This says how a frame divides over its lanes. Importing it does not load Amaranth."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from ..arguments import InputError, count
from ..chip import colour_order
from ..limits import MAX_LANES, MAX_PIXELS


@dataclass(frozen=True)
class Geometry:
    """A geometry has each lane's number of pixels and colour order. A frame is all the lanes."""

    sizes: tuple[int, ...]
    orders: tuple[str, ...]

    @classmethod
    def of(
        cls, pixels: int | Sequence[int], lanes: int | None, order: str | Sequence[str]
    ) -> "Geometry":
        """Makes a geometry. `pixels` and `order` have one value for all lanes, or one for each."""
        sizes = list(pixels) if isinstance(pixels, Sequence) else [pixels]
        orders = list(order) if isinstance(order, list | tuple) else [str(order)]
        if lanes is None:
            lanes = max(len(sizes), len(orders))
        count(lanes, "the number of lanes", 1, MAX_LANES)
        for values, what in ((sizes, "lengths"), (orders, "colour orders")):
            if len(values) not in (1, lanes):
                raise InputError(
                    f"there are {len(values)} {what} for {lanes} "
                    f"lane{'s' * (lanes > 1)}; give one for all, or one for each"
                )
        sizes = [count(size, "the number of pixels", 1, MAX_PIXELS) for size in sizes]
        orders = list(map(colour_order, orders))
        if len(set(map(len, orders))) > 1:
            raise InputError(
                f"RGB and RGBW lanes cannot be mixed ({', '.join(orders)}): all lanes step through "
                f"their pixels together, so those must be of one size"
            )
        found = cls(tuple(sizes * (lanes // len(sizes))), tuple(orders * (lanes // len(orders))))
        count(found.total, "the number of pixels on all lanes", 1, MAX_PIXELS)
        return found

    @property
    def lanes(self) -> int:
        return len(self.sizes)

    @property
    def total(self) -> int:
        return sum(self.sizes)

    @property
    def longest(self) -> int:
        return max(self.sizes)

    @property
    def starts(self) -> tuple[int, ...]:
        return (0, *accumulate(self.sizes[:-1]))

    @property
    def is_even(self) -> bool:
        return len(set(self.sizes)) == 1

    @property
    def channels(self) -> int:
        return len(self.orders[0])

    @property
    def white(self) -> bool:
        return self.channels == 4

    @property
    def order_text(self) -> str:
        return self.orders[0] if len(set(self.orders)) == 1 else ", ".join(self.orders)

    @property
    def summary(self) -> str:
        return f"{self}, {self.order_text}"

    def __str__(self) -> str:
        even = f"{self.lanes} x {self.longest}"
        return f"{even if self.is_even else ' + '.join(map(str, self.sizes))} pixels"
