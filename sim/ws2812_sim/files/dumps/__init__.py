"""What simulators write: VCD, FST and GHW."""
