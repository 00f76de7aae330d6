"""Pictures of checked lines. Their libraries are loaded only when one is asked for."""

import sys
from dataclasses import replace
from pathlib import Path

from ws2812_sim import Layout, Report

from ..parsing.options import Panel, Size, refuse_unused


def layout_for(preview: Path | None, panel: Panel, pixels: list[int] | None) -> Layout | None:
    """With none, a preview has a row for each line."""
    if not preview:
        refuse_unused("a run without --preview", panel, pixels=pixels)
        return None
    from ..parsing.pictures import named_layout

    if layout := named_layout(panel):
        return layout
    refuse_unused("a preview with no --matrix", replace(panel, serpentine=False))
    return None


def draw_preview(
    path: Path, reports: list[Report], panel: Panel, layout: Layout | None, pixels: list[int] | None
) -> None:
    from ws2812_sim.drawing.replay import draw_reports

    if not any(frame.latched for report in reports for frame in report.frames):
        print(f"warning: no frame latches, so {path} shows no LED lit", file=sys.stderr)
    sizes = Size(pixels, len(reports)).sizes() if pixels else ()
    draw_reports(path, reports, layout, sizes, serpentine=panel.serpentine)
