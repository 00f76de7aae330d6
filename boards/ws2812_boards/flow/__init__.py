"""The flow takes a netlist through synthesis and routing to a bitstream, and checks each stage."""
