"""From what the user typed to what it means: values, options, pictures and designs."""
