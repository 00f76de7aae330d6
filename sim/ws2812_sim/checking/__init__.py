"""From edge times to a verdict."""
