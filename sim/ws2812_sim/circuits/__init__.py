"""This folder turns a design into logic that can be analysed and simulated.

`rtlil` writes an Amaranth design for Yosys, and `flatten` has Yosys make flat `Logic` of it. A
`Circuit` is that logic with vendor cells replaced by models. As an and-inverter graph (`Aig`), a
circuit can be run by a `Machine`, have its clocks traced by `GateLevel`, and be proved.
"""
