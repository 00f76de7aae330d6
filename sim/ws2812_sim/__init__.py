"""This package simulates gateware, judges any waveform against the datasheets, and draws LEDs."""

import lazy_loader as _lazy_loader

from ws2812 import __version__ as __version__

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
