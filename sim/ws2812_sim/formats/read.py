"""This reads any waveform file, and tells its format from its contents."""

import gzip
import re
import shutil
import tempfile
import zlib
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from ws2812.arguments import InputError, Number, argument, exact
from ws2812.units import hertz

from ..detect.channel import without_faint_copies
from ..detect.finder import Channel, select
from ..text import open_text
from ..waveform import Waveform, WaveformError, widened
from .csv_reader import read_csv
from .options import MAX_BYTES, ReadOptions, check_size
from .sigrok import read_session
from .vcd import read_vcd
from .wellen import read_binary_dump

_FST_STARTS = (b"\x00" + (329).to_bytes(8, "big"), b"\xfe\x00\x00\x00")
_GZIP_START = b"\x1f\x8b"
# The VCD parser takes bytes. PowerShell's ">" writes UTF-16, and editors add a byte order mark.
_RECODED_VCD = re.compile(rb"(\xef\xbb\xbf|\xff\xfe|\0*\xfe\xff|\s*\0)[\s\0]*\$|\$\0")


def read_waveforms(
    path: str | PathLike[str],
    *,
    signals: Sequence[str] = (),
    sample_rate: Number | None = None,
    timescale: Number | None = None,
    threshold: Number | None = None,
    invert: bool = False,
    compact: bool = False,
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
        compact: Lets the edges of a long capture stay in 32 bits, which halves their memory.
            `check` can take those, but your own sums with them may overflow.
    """
    path = Path(path)
    rate = None if sample_rate is None else exact(sample_rate, "the sample rate")
    if rate is not None and not 1 <= rate <= 10**12:
        raise InputError(f"the sample rate must be from 1 Hz to 1000 GHz, not {hertz(rate)}")
    step = None if timescale is None else exact(timescale, "the timescale")
    if step is not None and not 1e-18 <= step <= 100:
        raise InputError(f"the timescale must be above zero and 100 s at most, not {timescale}")
    volts = None if threshold is None else float(exact(threshold, "the threshold"))
    names = (signals,) if isinstance(signals, str) else tuple(signals)
    try:
        if path.exists() and not path.is_file():
            raise WaveformError("it is a folder or a device, not a file")
        with tempfile.TemporaryDirectory(prefix="ws2812-") as folder:
            lines = _read(_plain(path, Path(folder)), ReadOptions(names, rate, step, volts, invert))
    except OSError as error:
        raise WaveformError(f"cannot read {path}: {error.strerror or error}") from None
    except (WaveformError, UnicodeError) as error:
        raise WaveformError(f"cannot read {path}: {error}") from None
    return lines if compact else list(map(widened, lines))


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def _plain(path: Path, folder: Path) -> Path:
    """Returns the file itself, or a copy in `folder` that is unpacked or is a VCD in UTF-8."""
    check_size(path.stat().st_size, "it is")
    if _head(path).startswith(_GZIP_START):
        path = _unpacked(path, folder / "unpacked")
    if _RECODED_VCD.match(_head(path)):
        with (
            open_text(path) as old,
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


def _read(path: Path, options: ReadOptions) -> list[Waveform]:
    head = _head(path)
    if not head.strip():
        raise WaveformError("it is empty")
    is_vcd, is_ghw = head.lstrip().startswith(b"$"), head.startswith(b"GHDLwave")
    if is_vcd or is_ghw or head.startswith(_FST_STARTS):
        if options.threshold is not None:
            raise WaveformError(
                f"it is a dump of logic levels, so {argument('threshold')} does not apply"
            )
        if is_vcd:
            return read_vcd(path, options)
        return read_binary_dump(path, "GHW" if is_ghw else "FST", options)

    is_session = head.startswith(b"PK")
    if is_session and options.timescale is not None:
        raise WaveformError(f"it is no simulator's dump, so {argument('timescale')} does not apply")
    lines = read_session(path, options.sample_rate) if is_session else read_csv(path, options)
    if options.threshold is not None and all(line.high_volts is None for line in lines):
        raise WaveformError(
            f"it holds levels or counts and not volts, so {argument('threshold')} does not apply"
        )
    lines = lines if options.signals else without_faint_copies(lines)
    lines = [line.inverted() if options.invert else line for line in lines]
    return select([Channel.of(line) for line in lines], options.signals)
