"""Runs a fault on the whole netlist, shortens it, and puts it into words."""
