"""CSV, from logic analysers and oscilloscopes."""
