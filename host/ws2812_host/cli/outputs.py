"""The files that a command writes."""

import sys
from contextlib import ExitStack
from pathlib import Path

from ws2812_sim.output import check_outputs as check_outputs
from ws2812_sim.output import replacing

STANDARD_OUTPUT = Path("-")
PREVIEWS, PLOTS = (".png", ".gif"), (".png", ".svg", ".pdf")


def write_texts(texts: dict[Path, str]) -> None:
    """All of them, or none."""
    with ExitStack() as drafts:
        for path, text in texts.items():
            if path == STANDARD_OUTPUT:
                sys.stdout.write(text)
                sys.stdout.flush()
            else:
                drafts.enter_context(replacing(path)).write_text(text)
