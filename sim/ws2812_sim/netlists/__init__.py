"""Designs as flat netlists of Yosys's cells."""
