"""The `ws2812` command, and a client for a board that runs the serial or SPI design."""

from ws2812.lazy import publish

publish(__name__)
