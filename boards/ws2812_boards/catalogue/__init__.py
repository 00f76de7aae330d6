"""The catalogue knows each board: its platform, its resources, and which pins are safe to use."""
