"""These stream stages change the colours of pixels."""
