"""This reads FST and GHW with pywellen, in a process of its own.

The parser is native code. On a damaged file it may abort, hang, or take all memory, and it prints
its warnings on standard output. None of that should reach the caller.
"""

import pickle
import re
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from ws2812.arguments import command_options

from ..waveform import Waveform, WaveformError
from .options import ReadOptions

_SECONDS_TO_START = 20
_SLOWEST_BYTES_PER_SECOND = 20_000


def read_binary_dump(path: Path, kind: str, options: ReadOptions) -> list[Waveform]:
    if not find_spec("pywellen"):
        raise WaveformError(
            f"{kind} files need pywellen: pip install 'amaranth-ws2812[fst]', which on Windows "
            f"and 32-bit ARM needs Rust. Or have the simulator write VCD"
        )
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer")
        try:
            worker = subprocess.run(
                [sys.executable, "-P", "-m", f"{__package__}.wellen_worker"],
                input=pickle.dumps((answer, command_options.get({}), path, kind, options)),
                capture_output=True,
                timeout=_SECONDS_TO_START + path.stat().st_size / _SLOWEST_BYTES_PER_SECOND,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise WaveformError(f"it is a damaged {kind} file: reading it never ends") from None
        if worker.returncode:
            reason = worker.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            reason = re.sub(r"^[\w.]+: ", "", reason)[:120]
            raise WaveformError(f"it is a damaged, cut-off or oversized {kind} file ({reason})")
        result = pickle.loads(answer.read_bytes())
    if isinstance(result, str):
        raise WaveformError(result)
    return list(result)
