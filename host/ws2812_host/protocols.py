"""Frames as Adalight, AWA and TPM2 bytes."""

from collections.abc import Callable

import numpy as np

_TPM2_LONGEST = 0xFFFF


def _header(magic: bytes, rgb: bytes) -> bytes:
    high, low = divmod(len(rgb) // 3 - 1, 256)
    return magic + bytes([high, low, high ^ low ^ 0x55])


def adalight(rgb: bytes) -> bytes:
    return _header(b"Ada", rgb) + rgb


def awa(rgb: bytes) -> bytes:
    values = np.frombuffer(rgb, np.uint8).astype(np.int64)
    running = np.cumsum(values)
    extra = (values ^ np.arange(len(values)) % 256).sum() % 255
    sums = [running[-1] % 255, running.sum() % 255, 0xAA if extra == ord("A") else extra]
    return _header(b"Awa", rgb) + rgb + bytes(map(int, sums))


def tpm2(rgb: bytes) -> bytes:
    if len(rgb) > _TPM2_LONGEST:
        raise ValueError(f"TPM2 carries {_TPM2_LONGEST // 3} pixels at most, not {len(rgb) // 3}")
    return b"\xc9\xda" + len(rgb).to_bytes(2, "big") + rgb + b"\x36"


PROTOCOLS: dict[str, Callable[[bytes], bytes]] = {"awa": awa, "adalight": adalight, "tpm2": tpm2}
