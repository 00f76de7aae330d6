"""What is shown: images, patterns, and where each LED sits in them."""
