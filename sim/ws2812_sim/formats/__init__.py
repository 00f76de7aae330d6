"""This folder reads waveform files into `Waveform`s, and writes VCD. Start with `read`."""
