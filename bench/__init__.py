"""Size and speed. `python -m bench [checker] [size] [lanes] [engines] [emulator]`."""
