"""What the subcommands share: options, their values, and output."""
