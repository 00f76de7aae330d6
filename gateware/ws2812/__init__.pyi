from . import chips as chips
from .arguments import InputError as InputError
from .chip import Chip as Chip
from .chip import TimingError as TimingError
from .chip import Window as Window
from .colour.current import CurrentLimit as CurrentLimit
from .colour.current import CurrentMeter as CurrentMeter
from .colour.stages import Brightness as Brightness
from .colour.stages import ExtractWhite as ExtractWhite
from .colour.stages import Gamma as Gamma
from .core.driver import Driver as Driver
from .core.fifo import PixelFIFO as PixelFIFO
from .core.reset_counter import ResetCounter as ResetCounter
from .core.serializer import Serializer as Serializer
from .core.transmitter import Transmitter as Transmitter
from .frame.axi import AxiLitePeripheral as AxiLitePeripheral
from .frame.buffer import FrameBuffer as FrameBuffer
from .frame.memory import PixelMemory as PixelMemory
from .frame.wishbone import WishbonePeripheral as WishbonePeripheral
from .link.uart import UartReceiver as UartReceiver
from .pixel import pixel_layout as pixel_layout
from .receive.receiver import Receiver as Receiver
from .shows.player import Player as Player
from .shows.raster import Raster as Raster
from .shows.status import StatusLeds as StatusLeds
from .timing import Timing as Timing

__version__: str
