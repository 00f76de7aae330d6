"""WS2812 LED gateware: chip tables, a timing solver and vendor-neutral components."""

from .lazy import publish

publish(__name__)
