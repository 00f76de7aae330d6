"""A pin to pixels."""
