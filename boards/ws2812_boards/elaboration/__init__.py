"""From a design, with a board or without one, to its netlist."""
