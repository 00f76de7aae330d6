"""These components read pixels from a pin."""
