"""Each subcommand has a module. For a quick --help, it imports what is slow as it runs."""
