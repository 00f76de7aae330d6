"""These components take a stream of pixels to one pin."""
