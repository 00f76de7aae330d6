"""The files that a command writes."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ws2812_boards.user_files import file_of
from ws2812_sim.output import OutputFolder as OutputFolder
from ws2812_sim.output import check_outputs as check_outputs
from ws2812_sim.output import inputs, replacing

from .terminal import result_stream

STANDARD_OUTPUT = Path("-")
PREVIEWS, PLOTS = (".png", ".gif"), (".png", ".svg", ".pdf")


@contextmanager
def protecting(options: Iterable[object]) -> Iterator[None]:
    """No output may replace what these options name, a file in such a folder, or loaded Python."""
    typed = [one for given in options for one in (given if isinstance(given, list) else [given])]

    def files() -> Iterator[Path]:
        for path in (file_of(str(one)) for one in typed if one):
            yield from path.iterdir() if path.is_dir() else [path]
        loaded = (
            getattr(module, "__dict__", {}).get("__file__") for module in [*sys.modules.values()]
        )
        yield from map(Path, filter(None, loaded))

    token = inputs.set(files)
    try:
        yield
    finally:
        inputs.reset(token)


def write_texts(texts: dict[Path, str]) -> None:
    """All of them, or none."""
    with ExitStack() as drafts:
        for path, text in texts.items():
            if path == STANDARD_OUTPUT:
                print(text, end="", file=result_stream(), flush=True)
            else:
                drafts.enter_context(replacing(path)).write_text(text)
