"""This package has the `ws2812` command, and a client for the serial and SPI designs."""

from ws2812 import __version__ as __version__

try:
    import lazy_loader as _lazy_loader
except ModuleNotFoundError:
    raise ModuleNotFoundError(
        "a light install has only the components of `import ws2812`. For the command, install "
        "amaranth-ws2812 again without --no-deps"
    ) from None

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
