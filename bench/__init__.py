"""Size and speed. `python -m bench [size] [lanes] [engines] [emulator] [checker]`."""
