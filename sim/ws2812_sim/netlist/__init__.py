"""A `Netlist` is a whole design as circuits, with its LED pins and its inputs."""
