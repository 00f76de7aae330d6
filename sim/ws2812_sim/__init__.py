"""Simulate WS2812 gateware, judge any waveform against the datasheets, and draw the LEDs."""

from ws2812.lazy import publish

publish(__name__)
