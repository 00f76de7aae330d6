"""Users' text files are decoded here, in whichever encoding an editor or a spreadsheet saved."""

from pathlib import Path
from typing import TextIO

from ws2812 import InputError

# Latin-1 takes any bytes, so comments in other code pages do no harm.
_NARROW = ["utf_8", "cp1252", "latin_1"]
# Every file that we read has some ASCII, and so in these it has zero bytes.
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]


def encoding_of(content: bytes) -> str:
    """Returns the name of the codec for a text file, given its content."""
    from charset_normalizer import from_bytes  # Most waveform files are read without it.

    possible = _NARROW + _WIDE * (b"\0" in content)
    match = from_bytes(content, cp_isolation=possible, threshold=float("inf"))[0]
    return "utf_8_sig" if match.encoding == "utf_8" else match.encoding


def read_text(path: Path, most_bytes: int) -> str:
    """Returns the text of a user's file, with plain newlines and no byte order mark."""
    if not path.is_file():
        raise InputError(f"cannot read {path}: there is no such file")
    if path.stat().st_size > most_bytes:
        raise InputError(f"cannot read {path}: it is larger than {most_bytes >> 20} MB")
    return path.read_text(encoding_of(path.read_bytes()))


def open_text(path: Path) -> TextIO:
    """Opens a user's file that may be too large to read at once."""
    with path.open("rb") as file:
        start = file.read(2**16)
    # No character of any of the encodings is split by such a cut.
    end = next((n for n in range(len(start) & ~3, 0, -4) if start[n - 1] < 0x80), len(start))
    return path.open(encoding=encoding_of(start[:end]), errors="replace")
