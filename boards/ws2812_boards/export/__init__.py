"""This folder writes the cores as self-contained Verilog modules."""
