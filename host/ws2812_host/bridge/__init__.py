"""The bridge forwards DDP and E1.31 from the network to boards."""
