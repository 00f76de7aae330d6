"""Components that light LEDs for ever by themselves, with no stream to feed."""
