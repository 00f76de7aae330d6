"""This reads a user's Verilog, SystemVerilog and VHDL into one flat module for Yosys.

`Project` has the files, and `read` lists the steps. The verdict must be about the design that its
author simulated, so each step either makes synthesis agree with a simulator, or refuses with the
user's file and line.
"""
