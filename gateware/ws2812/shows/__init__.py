"""These components light LEDs for ever by themselves, with no stream to feed."""
