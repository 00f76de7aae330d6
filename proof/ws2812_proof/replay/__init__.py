"""Replay runs a trace on the whole netlist, shortens it, and puts it into words."""
