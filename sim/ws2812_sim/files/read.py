"""Any waveform file, told apart by its contents."""

import gzip
import shutil
import tempfile
import zlib
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from ws2812.arguments import Number, exact
from ws2812.units import hertz

from ..finding.crosstalk import without_faint_copies
from ..finding.select import Channel, select
from ..waveform import Waveform, WaveformError, widened
from .dumps.vcd import read_vcd
from .dumps.wellen import read_binary_dump
from .limits import MAX_BYTES, check_size
from .request import Request
from .sigrok import read_session
from .tables.reader import read_csv
from .text import encoding_of

_FST_STARTS = (b"\x00" + (329).to_bytes(8, "big"), b"\xfe\x00\x00\x00")
_GZIP_START = b"\x1f\x8b"


def read_waveforms(
    path: str | PathLike[str],
    *,
    signals: Sequence[str] = (),
    sample_rate: Number | None = None,
    timescale: Number | None = None,
    threshold: Number | None = None,
    invert: bool = False,
) -> list[Waveform]:
    """Reads the LED lines in a VCD, FST, GHW, sigrok or CSV file, which may be gzipped.

    A file that cannot be judged raises `WaveformError`.

    Parameters:
        path: The file. Its format is told from its contents.
        signals: The names of the lines. By default they are found.
        sample_rate: In Hz, for a file that does not state one.
        timescale: The unit of the file's times in seconds, where that is missing or wrong.
        threshold: The volts between low and high. The default is halfway.
        invert: The lines idle high in the file.
    """
    return list(
        map(widened, read_compactly(path, signals, sample_rate, timescale, threshold, invert))
    )


def read_compactly(
    path: str | PathLike[str],
    signals: Sequence[str],
    sample_rate: Number | None,
    timescale: Number | None,
    threshold: Number | None,
    invert: bool,
) -> list[Waveform]:
    """The same for the checker, which can take `Compact` lines."""
    path = Path(path)
    rate = None if sample_rate is None else exact(sample_rate, "the sample rate")
    if rate is not None and not 1 <= rate <= 10**12:
        raise ValueError(f"the sample rate must be from 1 Hz to 1000 GHz, not {hertz(rate)}")
    step = None if timescale is None else exact(timescale, "the timescale")
    if step is not None and not 1e-18 <= step <= 100:
        raise ValueError(f"the timescale must be above zero and 100 s at most, not {timescale}")
    volts = None if threshold is None else float(exact(threshold, "the threshold"))
    names = (signals,) if isinstance(signals, str) else tuple(signals)
    try:
        if path.exists() and not path.is_file():
            raise WaveformError("it is a folder or a device, not a file")
        with tempfile.TemporaryDirectory(prefix="ws2812-") as folder:
            return _read(_plain(path, Path(folder)), Request(names, rate, step, volts, invert))
    except OSError as error:
        raise WaveformError(f"cannot read {path}: {error.strerror or error}") from None
    except (WaveformError, UnicodeError) as error:
        raise WaveformError(f"cannot read {path}: {error}") from None


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def _plain(path: Path, folder: Path) -> Path:
    """The file itself, or a copy in `folder` that is unpacked, or is a VCD in UTF-8."""
    check_size(path.stat().st_size, "it is")
    if _head(path).startswith(_GZIP_START):
        path = _unpacked(path, folder / "unpacked")
    head = _head(path)
    encoding = encoding_of(head)
    if head.decode(encoding, "replace").lstrip().startswith("$") and (
        not head.lstrip().startswith(b"$") or b"\0" in head
    ):
        # PowerShell's ">" writes UTF-16.
        with (
            path.open(encoding=encoding, errors="replace") as old,
            (path := folder / "recoded").open("w", encoding="utf-8") as new,
        ):
            shutil.copyfileobj(old, new)
    return path


def _unpacked(packed: Path, plain: Path) -> Path:
    try:
        with gzip.open(packed) as old, plain.open("wb") as new:
            while new.tell() <= MAX_BYTES and (block := old.read(2**22)):
                new.write(block)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise WaveformError(f"it is a damaged or cut-off gzip file ({error})") from None
    check_size(plain.stat().st_size, "it unpacks to over")
    return plain


def _read(path: Path, request: Request) -> list[Waveform]:
    head = _head(path)
    if not head.strip():
        raise WaveformError("it is empty")
    is_vcd, is_ghw = head.lstrip().startswith(b"$"), head.startswith(b"GHDLwave")
    if is_vcd or is_ghw or head.startswith(_FST_STARTS):
        if request.threshold is not None:
            raise WaveformError("it is a dump of logic levels, so --threshold does not apply")
        if is_vcd:
            return read_vcd(path, request)
        return read_binary_dump(path, "GHW" if is_ghw else "FST", request)

    is_session = head.startswith(b"PK")
    if is_session and request.timescale is not None:
        raise WaveformError("it is no simulator's dump, so --timescale does not apply")
    lines = read_session(path, request.sample_rate) if is_session else read_csv(path, request)
    if request.threshold is not None and all(line.high_volts is None for line in lines):
        raise WaveformError(
            "it holds levels or counts and not volts, so --threshold does not apply"
        )
    lines = lines if request.signals else without_faint_copies(lines)
    lines = [line.inverted() if request.invert else line for line in lines]
    return select([Channel.of(line) for line in lines], request.signals)
