"""Running gateware."""
