"""Frames as Adalight, AWA and TPM2 bytes."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

_TPM2_LONGEST = 0xFFFF


def _header(magic: bytes, rgb: bytes) -> bytes:
    high, low = divmod(len(rgb) // 3 - 1, 256)
    return magic + bytes([high, low, high ^ low ^ 0x55])


def adalight(rgb: bytes) -> bytes:
    return _header(b"Ada", rgb) + rgb


@lru_cache(maxsize=4)
def _ramps(length: int) -> tuple[np.ndarray, np.ndarray]:
    """Each byte's 8-bit position, and how many running sums it is part of."""
    return np.arange(length).astype(np.uint8), np.arange(length, 0, -1, dtype=np.int64)


def awa(rgb: bytes) -> bytes:
    values = np.frombuffer(rgb, np.uint8)
    positions, weights = _ramps(len(values))
    extra = (values ^ positions).sum() % 255
    sums = [values.sum() % 255, values @ weights % 255, 0xAA if extra == ord("A") else extra]
    return _header(b"Awa", rgb) + rgb + bytes(map(int, sums))


def tpm2(rgb: bytes) -> bytes:
    if len(rgb) > _TPM2_LONGEST:
        raise ValueError(f"TPM2 carries {_TPM2_LONGEST // 3} pixels at most, not {len(rgb) // 3}")
    return b"\xc9\xda" + len(rgb).to_bytes(2, "big") + rgb + b"\x36"


PROTOCOLS: dict[str, Callable[[bytes], bytes]] = {"awa": awa, "adalight": adalight, "tpm2": tpm2}
