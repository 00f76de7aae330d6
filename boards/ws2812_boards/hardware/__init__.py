"""The boards, their FPGAs and their pins."""
