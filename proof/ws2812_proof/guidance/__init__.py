"""Guidance chooses abstractions and inputs. A bad choice can only leave a pin undecided."""
