"""This draws --preview for checked lines. Its libraries load only when one is asked for."""

import sys
from dataclasses import replace
from pathlib import Path

from ws2812_sim import Layout, Report

from .options import PanelOptions, SizeOptions, refuse_unused

SUFFIXES = (".png", ".gif")


def layout_for(
    preview: Path | None, panel: PanelOptions, pixels: list[int] | None
) -> Layout | None:
    """Returns the preview's layout. With none, a preview has a row for each line."""
    if not preview:
        refuse_unused("a run without --preview", panel, pixels=pixels)
        return None
    from .pictures import named_layout

    if layout := named_layout(panel):
        return layout
    refuse_unused("a preview with no --matrix", replace(panel, serpentine=False))
    return None


def draw_preview(
    path: Path,
    reports: list[Report],
    panel: PanelOptions,
    layout: Layout | None,
    pixels: list[int] | None,
) -> None:
    from ws2812_sim.pictures.preview import draw_reports

    if not any(frame.latched for report in reports for frame in report.frames):
        print(f"warning: no frame latches, so {path} shows no LED lit", file=sys.stderr)
    sizes = SizeOptions(pixels, len(reports)).sizes() if pixels else ()
    draw_reports(path, reports, layout, sizes, serpentine=panel.serpentine)
