"""Any waveform file, told apart by its contents."""

import shutil
import tempfile
from collections.abc import Sequence
from fractions import Fraction
from os import PathLike
from pathlib import Path

from ws2812.arguments import Number, exact
from ws2812.units import hertz

from ..waveform import Waveform, WaveformError
from .csv_reader import read_csv
from .dump import read_dump
from .finder import Channel, select
from .limits import check_size
from .sigrok import read_session
from .text import encoding_of

_FST_HEADER_BLOCK = b"\x00" + (329).to_bytes(8, "big")
_FST_GZIP_WRAPPER = b"\xfe\x00\x00\x00"


def read_waveforms(
    path: str | PathLike[str], *, signals: Sequence[str] = (), sample_rate: Number | None = None
) -> list[Waveform]:
    """The LED lines in a VCD, FST, GHW, sigrok or CSV file.

    `signals` names them; by default they are found by their shape. `sample_rate` is in Hz, for a
    file that does not state one. Raises `WaveformError` for a file that cannot be judged.
    """
    path = Path(path)
    rate = None if sample_rate is None else exact(sample_rate, "the sample rate")
    if rate is not None and not 1 <= rate <= 10**12:
        raise ValueError(f"the sample rate must be from 1 Hz to 1000 GHz, not {hertz(rate)}")
    try:
        return _read(path, [signals] if isinstance(signals, str) else signals, rate)
    except OSError as error:
        raise WaveformError(f"cannot read {path}: {error.strerror or error}") from None
    except (WaveformError, UnicodeError) as error:
        raise WaveformError(f"cannot read {path}: {error}") from None


def _read(path: Path, signals: Sequence[str], rate: Fraction | None) -> list[Waveform]:
    if path.exists() and not path.is_file():
        raise WaveformError("it is a folder or a device, not a file")
    check_size(path.stat().st_size, "it is")
    with path.open("rb") as file:
        head = file.read(4096)
    if not head.strip():
        raise WaveformError("it is empty")

    encoding = encoding_of(head)
    if head.decode(encoding, "replace").lstrip().startswith("$"):
        if head.lstrip().startswith(b"$") and b"\0" not in head and b"\n" in head:
            return read_dump(path, "VCD", signals, rate)
        # PowerShell's ">" writes UTF-16, which the VCD parser does not take.
        with tempfile.TemporaryDirectory() as folder:
            plain = Path(folder, "plain.vcd")
            with (
                path.open(encoding=encoding, errors="replace") as old,
                plain.open("w", encoding="utf-8") as new,
            ):
                shutil.copyfileobj(old, new)
            return read_dump(plain, "VCD", signals, rate)
    if head.startswith(b"GHDLwave"):
        return read_dump(path, "GHW", signals, rate)
    if head.startswith((_FST_HEADER_BLOCK, _FST_GZIP_WRAPPER)):
        return read_dump(path, "FST", signals, rate)
    lines = read_session(path, rate) if head.startswith(b"PK") else read_csv(path, rate)
    return select([Channel.of(line) for line in lines], signals)
