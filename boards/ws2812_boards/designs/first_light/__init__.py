"""Designs that tell why a strip stays dark, to someone who has no oscilloscope."""
