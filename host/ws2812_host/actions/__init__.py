"""What the longer commands do, between `parsing` their options and their `output`."""
