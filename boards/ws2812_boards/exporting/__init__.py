"""The cores as self-contained Verilog modules."""
