"""Proves that every LED pin of a synthesised netlist stays inside a chip's windows.

Only `trusted` can call a pin proved, and it uses neither of the other parts. `guidance` tells it
what to try, and `replay` makes a counterexample of a fault. `proof` puts the three together.
"""
