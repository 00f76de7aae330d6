"""This folder takes a design to its netlist. Start with `elaborate`, which calls all the rest.

A `FrontEnd` presents an Amaranth or a Verilog design, and a `Top` surrounds it with a board's pins
or with bare ports.
"""
