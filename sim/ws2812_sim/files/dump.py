"""Reads simulators' dumps (VCD, FST, GHW), in a process of their own.

The parser is native code. On a damaged file it may abort, hang, or take all memory, and it prints
its warnings on standard output. None of that should reach the caller.
"""

import pickle
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

from ..waveform import Waveform, WaveformError

_SECONDS_TO_START = 20
_SLOWEST_BYTES_PER_SECOND = 20_000


def read_dump(
    path: Path, kind: str, signals: Sequence[str], sample_rate: Fraction | None
) -> list[Waveform]:
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer")
        try:
            worker = subprocess.run(
                [sys.executable, "-P", "-m", f"{__package__}.dump_worker"],
                input=pickle.dumps((answer, path, kind, list(signals), sample_rate)),
                capture_output=True,
                timeout=_SECONDS_TO_START + path.stat().st_size / _SLOWEST_BYTES_PER_SECOND,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise WaveformError(f"it is a damaged {kind} file: reading it never ends") from None
        if backwards := re.search(rb"time decreased from (\d+) to (\d+)", worker.stdout):
            raise WaveformError(
                f"time runs backwards, from #{int(backwards[1])} to #{int(backwards[2])}"
            )
        if worker.returncode:
            reason = worker.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            reason = re.sub(r"^[\w.]+: ", "", reason)[:120]
            raise WaveformError(f"it is a damaged, cut-off or oversized {kind} file ({reason})")
        result = pickle.loads(answer.read_bytes())
    if isinstance(result, str):
        raise WaveformError(result)
    return list(result)
