"""This reads sigrok's .sr sessions, versions 1 and 2."""

import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import numpy as np

from ws2812.arguments import argument

from ..waveform import Waveform, WaveformError
from .options import MAX_CHANNELS, check_size
from .sampling import EdgeCollector, choose_rate, stated_rate

_BLOCK = 2**20
# What zipfile raises for a damaged, encrypted or oddly compressed member.
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, OSError)


def read_session(path: Path, sample_rate: Fraction | None) -> list[Waveform]:
    try:
        with zipfile.ZipFile(path) as archive:
            return _read(archive, sample_rate)
    except WaveformError:
        raise
    except (*_DAMAGE, ValueError) as error:
        raise WaveformError(f"it is a damaged or cut-off zip file ({error})") from None


def _read(archive: zipfile.ZipFile, sample_rate: Fraction | None) -> list[Waveform]:
    check_size(sum(member.file_size for member in archive.infolist()), "it unpacks to")
    if "metadata" not in archive.namelist():
        raise WaveformError("it is a zip file but no sigrok session; export the capture as CSV")
    with archive.open("metadata") as file:
        text = file.read(_BLOCK).decode(errors="replace")
    pairs = (line.partition("=") for line in text.splitlines())
    settings = {key.strip(): value.strip() for key, _, value in pairs}

    stated = stated_rate(text)
    rate = choose_rate(stated, sample_rate)
    if rate is None:
        raise WaveformError(f"it states no sample rate; give one with {argument('sample_rate')}")
    unit = settings.get("unitsize", "1")
    if not re.fullmatch(r"[0-9]{1,3}", unit) or not 1 <= int(unit) <= MAX_CHANNELS // 8:
        raise WaveformError(f"its unitsize is {unit!r}, and must be 1 to {MAX_CHANNELS // 8}")

    collector = _collect(
        archive, _chunks(archive, settings.get("capturefile", "logic-1")), int(unit)
    )
    tick = 1 / (stated or rate[0])
    return [
        collector.waveform(number, name, tick=tick, start=0, end=collector.rows).sampled_at(*rate)
        for number in range(8 * int(unit))
        if (name := settings.get(f"probe{number + 1}"))
    ]


def _chunks(archive: zipfile.ZipFile, stem: str) -> list[str]:
    names = set(archive.namelist())
    if stem in names:
        return [stem]
    count = sum(name.startswith(f"{stem}-") for name in names)
    chunks = [f"{stem}-{number + 1}" for number in range(count)]
    if missing := [chunk for chunk in chunks if chunk not in names]:
        raise WaveformError(f"its samples have a gap: {missing[0]} is missing")
    return chunks


def _collect(archive: zipfile.ZipFile, chunks: list[str], unit: int) -> EdgeCollector:
    collector, spare = EdgeCollector(), b""
    blocks = _blocks(archive, chunks)
    # Unpacking takes as long as finding the edges, so the next block is unpacked meanwhile.
    with ThreadPoolExecutor(1) as unpacker:
        upcoming = unpacker.submit(lambda: next(blocks, b""))
        while block := upcoming.result():
            upcoming = unpacker.submit(lambda: next(blocks, b""))
            data = spare + block
            whole = len(data) - len(data) % unit
            collector.add(np.frombuffer(data, np.uint8, whole).reshape(-1, unit))
            spare = data[whole:]
    if spare or not collector.rows:
        raise WaveformError("it is cut off inside a sample" if spare else "it holds no samples")
    return collector


def _blocks(archive: zipfile.ZipFile, chunks: list[str]) -> Iterator[bytes]:
    for chunk in chunks:
        with archive.open(chunk) as file:
            while block := file.read(_BLOCK):
                yield block
