"""`ws2812 check` on long tables of volts, as whole processes"""

import gzip
import tempfile
from pathlib import Path

from .process import run_ours

_FRAME = Path(__file__).parents[1] / "tests/inputs/rs_rtp.csv.gz"
_ROWS_A_FRAME = 20_000


def _write(path: Path, rows: int) -> None:
    """Two pixels at 50 MHz, over and over."""
    volts = [row.split(",")[1] for row in gzip.decompress(_FRAME.read_bytes()).decode().split()]
    volts += ["0"] * (_ROWS_A_FRAME - len(volts))
    with path.open("w") as file:
        file.write("Time [s],CH1\n")
        for first in range(0, rows, _ROWS_A_FRAME):
            file.writelines(f"{2 * n}e-8,{level}\n" for n, level in enumerate(volts, first))


def main() -> None:
    for rows in (10**6, 10**7):
        with tempfile.TemporaryDirectory() as folder:
            _write(path := Path(folder, "scope.csv"), rows)
            seconds, memory = run_ours("check", path, statuses=(0,))
        print(f"{rows:,} rows: {seconds:.1f} s, {memory:.0f} MB", flush=True)
