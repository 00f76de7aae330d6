"""Simulate WS2812 gateware, judge any waveform against the datasheets, and draw the LEDs."""

from typing import TYPE_CHECKING

from ws2812._lazy import exports

if TYPE_CHECKING:
    from .checking.checker import check as check
    from .checking.report import Report as Report
    from .engines.simulate import simulate as simulate
    from .engines.simulation import Simulation as Simulation
    from .files.read import read_waveforms as read_waveforms
    from .files.vcd import write_vcd as write_vcd
    from .pictures.preview import draw_leds as draw_leds
    from .strip import Strip as Strip
    from .waveform import Waveform as Waveform
    from .waveform import WaveformError as WaveformError

__all__, __getattr__ = exports(
    __name__,
    {
        ".engines.simulate": ["simulate"],
        ".engines.simulation": ["Simulation"],
        ".waveform": ["Waveform", "WaveformError"],
        ".files.read": ["read_waveforms"],
        ".files.vcd": ["write_vcd"],
        ".checking.checker": ["check"],
        ".checking.report": ["Report"],
        ".strip": ["Strip"],
        ".pictures.preview": ["draw_leds"],
    },
)
