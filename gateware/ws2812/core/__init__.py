"""One wire: from a stream of pixels to the pin."""
