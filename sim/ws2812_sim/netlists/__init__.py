"""A design as the one netlist that every later step takes.

`flatten` has Yosys make flat `Logic` of it. A `Circuit` is that, from the source or from any stage
of a build, with vendor cells replaced by their models and with its oscillators found. As `Gates`,
it is what clocks are traced in and what is proved. A `Netlist` adds the LED pins and the inputs.
"""
