from .checking.checker import check as check
from .checking.report import Report as Report
from .checking.strip import Strip as Strip
from .engines.recorder import Recorder as Recorder
from .engines.simulate import simulate as simulate
from .engines.simulation import Simulation as Simulation
from .formats.read import read_waveforms as read_waveforms
from .formats.write import write_vcd as write_vcd
from .pictures.images import load_picture as load_picture
from .pictures.layout import Layout as Layout
from .pictures.preview import draw_leds as draw_leds
from .verdict import Verdict as Verdict
from .waveform import Waveform as Waveform
from .waveform import WaveformError as WaveformError

__version__: str
