"""This package proves that each LED pin of a synthesised netlist keeps a chip's timing.

Only `trusted` can call a pin proved, and it imports neither of the other folders. `guidance`
chooses what the trusted part should try, and `replay` turns a violation into a counterexample.
`prover` puts the three together.
"""
