"""The emulator is a simulated board behind a pseudo-terminal."""
