"""Many wires: a frame buffer, its lanes and its bus."""
