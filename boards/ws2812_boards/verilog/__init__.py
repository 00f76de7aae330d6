"""A user's Verilog as a design.

`sources` gathers the files, and `parser` has Yosys make one module of them. `ports` finds what
each port is for, and `design` wraps the module, so that it is elaborated as any other design is.
"""
