"""This folder finds the LED lines among a file's signals or a design's outputs."""
