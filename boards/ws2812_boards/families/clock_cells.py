"""Reads the settings of oscillators and PLLs. A doubtful one raises `UnknownClockError`."""

import re
from collections.abc import Collection, Mapping
from fractions import Fraction

from ws2812.units import hertz
from ws2812_sim.netlists.logic import Bit, Cell
from ws2812_sim.netlists.oscillator import Oscillator, UnknownClockError


def require_settings(cell: Cell, **defaults: str) -> None:
    for name, default in defaults.items():
        if (setting := cell.text(name, default)).lower() != default.lower():
            raise UnknownClockError(f"{name} of {cell.type} is {setting}, not {default}")


def setting(cell: Cell, name: str, default: int, possible: Collection[int]) -> int:
    """The tools wrap, round or drop a value that is not `possible`, and do not say so."""
    if not re.fullmatch("[01]+", bits := cell.parameters.get(name, f"{default:b}")):
        raise UnknownClockError(f"{name} of {cell.type} is not a number")
    if (value := int(bits, 2)) not in possible:
        nearest = min(possible, key=lambda other: abs(other - value))
        raise UnknownClockError(
            f"{name} of {cell.type} is {value}, and the nearest that the FPGA has is {nearest}"
        )
    return value


def reference_of(cell: Cell, known: Mapping[Bit, Oscillator], *ports: str) -> Oscillator:
    [pin] = next(filter(None, map(cell.inputs.get, ports)), ["0"])
    if pin not in known:
        raise UnknownClockError(f"the reference of {cell.type} is not an oscillator")
    return known[pin]


def require_lock(cell: Cell, part: str, rate: Fraction, range_mhz: tuple[float, float]) -> None:
    slowest, fastest = range_mhz
    if not slowest <= rate / 10**6 <= fastest:
        raise UnknownClockError(
            f"{cell.type} may not lock, as its {part} would run at {hertz(rate)}, and is made for "
            f"{slowest:g} to {fastest:g} MHz"
        )
