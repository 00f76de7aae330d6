"""The checker goes from edge times to a verdict, and the strip model from edges to colours."""
