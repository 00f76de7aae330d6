"""A design as the one netlist that every later step takes.

    design + board --elaborate--> Netlist: files for Yosys, LED pins, inputs, and a Circuit

A `Circuit` is any netlist, from the source to the bitstream, with its vendor cells replaced by
their models and its oscillators found. `Run` simulates one. As `Gates`, it is what clocks are
traced in and what is proved.
"""
