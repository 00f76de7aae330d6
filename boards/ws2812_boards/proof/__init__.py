"""Proving that a design's pins stay inside a chip's windows."""
