"""Proving that every LED pin of a synthesised netlist stays inside a chip's windows.

A `Model` is a few of the registers behind a `Pin`, with all the others left free, and a monitor.
`search` visits every state of it. No fault there means none in the netlist. A fault is replayed on
the whole netlist by a `Bench`: it is either real, or it shows `Refiner` which register to add.
"""
