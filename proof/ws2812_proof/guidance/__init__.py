"""Guesses that help a proof along. A wrong one can only leave it undecided."""
