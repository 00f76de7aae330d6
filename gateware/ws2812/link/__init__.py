"""These components take a serial or SPI link to a stream of pixels."""
