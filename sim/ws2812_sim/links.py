"""This makes the bytes of Adalight, AWA and TPM2 frames, and the levels of a UART or SPI link."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ws2812 import InputError

_TPM2_LONGEST = 0xFFFF
Steps = tuple[np.ndarray, dict[str, np.ndarray]]


def _header(magic: bytes, rgb: bytes) -> bytes:
    high, low = divmod(len(rgb) // 3 - 1, 256)
    return magic + bytes([high, low, high ^ low ^ 0x55])


def adalight(rgb: bytes) -> bytes:
    return _header(b"Ada", rgb) + rgb


@lru_cache(maxsize=4)
def _ramps(length: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns each byte's 8-bit position, and how many running sums it is part of."""
    return np.arange(length).astype(np.uint8), np.arange(length, 0, -1, dtype=np.int64)


def awa(rgb: bytes) -> bytes:
    values = np.frombuffer(rgb, np.uint8)
    positions, weights = _ramps(len(values))
    extra = (values ^ positions).sum() % 255
    sums = [values.sum() % 255, values @ weights % 255, 0xAA if extra == ord("A") else extra]
    return _header(b"Awa", rgb) + rgb + bytes(map(int, sums))


def tpm2(rgb: bytes) -> bytes:
    if len(rgb) > _TPM2_LONGEST:
        raise InputError(f"TPM2 carries {_TPM2_LONGEST // 3} pixels at most, not {len(rgb) // 3}")
    return b"\xc9\xda" + len(rgb).to_bytes(2, "big") + rgb + b"\x36"


PROTOCOLS: dict[str, Callable[[bytes], bytes]] = {"awa": awa, "adalight": adalight, "tpm2": tpm2}


def uart_steps(data: bytes, bit_cycles: float) -> Steps:
    """Returns steps for `Simulation.drive` that send 8N1 bytes back to back on the input `rx`."""
    bits = np.unpackbits(np.frombuffer(data, np.uint8)[:, None], axis=1, bitorder="little")
    levels = np.pad(bits, ((0, 0), (1, 1)), constant_values=((0, 0), (0, 1))).ravel()
    return np.full(len(levels), float(bit_cycles)), {"rx": levels}


def spi_steps(data: bytes, bit_cycles: float) -> Steps:
    """Returns the steps of one mode 0 transfer on `sck`, `copi` and `cs_n`, with no gaps."""
    copi = np.append(np.unpackbits(np.frombuffer(data, np.uint8)).repeat(2), [0, 0])
    sck = np.append(np.tile([0, 1], 8 * len(data)), [0, 0])
    cs_n = np.append(np.zeros(len(copi) - 1, int), 1)
    return np.full(len(copi), bit_cycles / 2), {"sck": sck, "copi": copi, "cs_n": cs_n}


def uart_bytes(edges: np.ndarray, end: int, bit_cycles: float) -> tuple[bytes, np.ndarray]:
    """Returns the 8N1 bytes on a line that starts high, and the edges of an unfinished byte."""
    data = bytearray()
    while len(edges) and edges[0] + 9.5 * bit_cycles < end:
        flips = np.searchsorted(edges, edges[0] + bit_cycles * np.arange(1.5, 10))
        data += np.packbits(flips[:8] % 2 == 0, bitorder="little").tobytes()
        edges = edges[flips[8] :]
    return bytes(data), edges
