"""What is drawn: LEDs, and plots of a report."""
