"""How much a reader takes on."""

from ..waveform import WaveformError

MAX_BYTES = 2 * 2**30
MAX_EDGES = 100_000_000
MAX_CHANNELS = 512


def check_size(size: int, what: str) -> None:
    if size > MAX_BYTES:
        raise WaveformError(
            f"{what} {size / 2**30:.1f} GiB, and the limit is {MAX_BYTES >> 30} GiB; "
            f"export a shorter stretch or fewer channels"
        )


def check_edges(edges: int) -> None:
    if edges > MAX_EDGES:
        raise WaveformError(
            f"it has more than {MAX_EDGES:,} edges; export a shorter stretch or fewer channels"
        )
