"""From DDP and E1.31 on the network to boards."""
